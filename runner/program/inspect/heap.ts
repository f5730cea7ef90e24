import {
  BlockType,
  bytesOfOrder,
  INDEX_BYTES,
  MAGIC,
  MAX_ORDER,
  Offset,
  VERSION,
} from "../../manager/diagnostics/inspect/format.ts";

const PAGE_BYTES = 4096;

/** Thrown when there is no room for a block. */
export class HeapFull extends Error {}

/** A buddy allocator of the blocks of an Inspect VMO. It uses the VMO a page at a time. A block is known by its offset. */
export class Heap {
  readonly bytes: Buffer;
  readonly view: DataView;
  size = 0;
  allocated = 0;
  deallocated = 0;
  /** By order. */
  readonly #free = Array.from({ length: MAX_ORDER + 1 }, () => new Set<number>());
  #generation = 0;

  constructor({ buffer, byteOffset, length }: Uint8Array) {
    this.bytes = Buffer.from(buffer, byteOffset, length);
    this.view = new DataView(buffer, byteOffset, length);
    this.allocate(2 * INDEX_BYTES, BlockType.HEADER);
    this.bytes.writeUInt16LE(VERSION, Offset.VERSION);
    this.bytes.writeUInt32LE(MAGIC, Offset.MAGIC);
    this.bytes.writeUInt32LE(this.size, Offset.SIZE);
  }

  /** Call it before a change and after. Only this thread copies the VMO, so the count need not be atomic. */
  nextGeneration(): void {
    this.#generation = (this.#generation + 1) | 0;
    this.view.setInt32(Offset.GENERATION, this.#generation, true);
  }

  /** A block of zeros that holds `size` bytes, or else the largest there is. Throws `HeapFull`. */
  allocate(size: number, type: number): number {
    let wanted = 0;
    while (wanted < MAX_ORDER && bytesOfOrder(wanted) < size) wanted++;
    let order = this.#free.findIndex((blocks, order) => order >= wanted && blocks.size > 0);
    if (order < 0) this.#grow();
    if (order < 0) order = MAX_ORDER;
    const [block = 0] = this.#free[order] ?? [];
    this.#free[order]?.delete(block);
    while (order > wanted) this.#addFree(block + bytesOfOrder(--order), order);
    this.bytes.fill(0, block, block + bytesOfOrder(order));
    this.bytes.set([order, type], block);
    this.allocated++;
    return block;
  }

  free(freed: number): void {
    let [block, order] = [freed, this.bytes.readUInt8(freed)];
    this.bytes.fill(0, block, block + INDEX_BYTES);
    for (; order < MAX_ORDER && this.#free[order]?.delete(block ^ bytesOfOrder(order)); order++)
      block &= ~bytesOfOrder(order);
    this.#addFree(block, order);
    this.deallocated++;
  }

  /** The offset after a block. */
  endOf(block: number): number {
    return block + bytesOfOrder(this.bytes.readUInt8(block));
  }

  /** Makes the 24 bits at `at` refer to a block. */
  writeIndex(at: number, block: number): void {
    this.bytes.writeUIntLE(block / INDEX_BYTES, at, 3);
  }

  readIndex(at: number): number {
    return this.bytes.readUIntLE(at, 3) * INDEX_BYTES;
  }

  #addFree(block: number, order: number): void {
    this.bytes.fill(0, block, block + INDEX_BYTES).writeUInt8(order, block);
    this.#free[order]?.add(block);
  }

  #grow(): void {
    if (this.size + PAGE_BYTES > this.bytes.length) throw new HeapFull();
    for (let at = 0; at < PAGE_BYTES; at += bytesOfOrder(MAX_ORDER)) this.#addFree(this.size + at, MAX_ORDER);
    this.size += PAGE_BYTES;
    this.bytes.writeUInt32LE(this.size, Offset.SIZE);
  }
}
