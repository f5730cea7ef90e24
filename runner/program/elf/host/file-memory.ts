import { closeSync, fstatSync, ftruncateSync, readSync, writeSync } from "node:fs";
import { Status, ZxError } from "../../../kernel/index.ts";
import { HeapMemory, PAGE_BYTES, type VmoMemory } from "../../../kernel/native.ts";

/** As much as a native program has addresses for. The file is sparse. */
export const MAX_FILE_BYTES = 2 ** 44;

/** What JavaScript programs have mapped in place of the file, and what both held when they were last merged. */
interface Copy {
  readonly heap: HeapMemory;
  merged: Buffer;
}

/**
 * A VMO's bytes in a nameless file, which native programs map. Node cannot map a file, so a JavaScript program's
 * mapping is a copy, and `merge` carries changes both ways.
 */
export class FileMemory implements VmoMemory {
  readonly descriptor: number;
  readonly #withCopies: Set<FileMemory>;
  #size = 0;
  #copy: Copy | undefined;

  /** It takes `descriptor`. It is in `withCopies` for as long as it needs merging. */
  constructor(descriptor: number, withCopies: Set<FileMemory>) {
    this.descriptor = descriptor;
    this.#withCopies = withCopies;
  }

  get committedBytes(): number {
    return fstatSync(this.descriptor).blocks * 512;
  }

  /** Takes the place of `heap`, whose views go on working. */
  takeOver(heap: HeapMemory): void {
    this.writeSparse(0, new Uint8Array(heap.buffer, 0, this.#size));
    if (heap.isViewed) this.#keepCopy(heap);
  }

  read(offset: number, into: Uint8Array): void {
    this.merge(offset, into.length);
    readSync(this.descriptor, into, 0, into.length, offset);
  }

  write(offset: number, bytes: Uint8Array): void {
    this.merge(offset, bytes.length);
    writeSync(this.descriptor, bytes, 0, bytes.length, offset);
    this.merge(offset, bytes.length);
  }

  /** For a part that is still zero: long runs of zeros are left out, so that they take no memory. */
  writeSparse(offset: number, bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length; at += ZEROS.length) {
      const part = bytes.subarray(at, at + ZEROS.length);
      if (ZEROS.compare(part, 0, part.length, 0, part.length) !== 0) this.write(offset + at, part);
    }
  }

  view(offset: number, length: number): Uint8Array {
    const { heap } = this.#copy ?? this.#keepCopy(new HeapMemory(this.#size, true));
    this.merge();
    return heap.view(offset, length);
  }

  resize(size: number): void {
    if (size > MAX_FILE_BYTES) throw new ZxError(Status.OUT_OF_RANGE, `a VMO holds at most ${MAX_FILE_BYTES} bytes`);
    if (this.#copy) {
      this.#copy.heap.resize(size);
      this.#copy.merged = Buffer.concat([this.#copy.merged], size);
    }
    ftruncateSync(this.descriptor, size);
    this.#size = size;
  }

  /** Gives each side the bytes that the other has changed. Where both have changed one, the copy's stands. */
  merge(offset = 0, length = this.#size): void {
    if (!this.#copy) return;
    const [copy, file] = [Buffer.from(this.#copy.heap.buffer, offset, length), Buffer.allocUnsafe(length)];
    const merged = this.#copy.merged.subarray(offset, offset + length);
    readSync(this.descriptor, file, 0, length, offset);
    for (const [start, end] of changesIn(copy, merged)) {
      copy.copy(merged, start, start, end);
      merged.copy(file, start, start, end);
      writeSync(this.descriptor, merged, start, end - start, offset + start);
    }
    for (const [start, end] of changesIn(file, merged)) {
      file.copy(merged, start, start, end);
      file.copy(copy, start, start, end);
    }
  }

  close(): void {
    this.merge();
    this.#withCopies.delete(this);
    closeSync(this.descriptor);
  }

  #keepCopy(heap: HeapMemory): Copy {
    this.#copy = { heap, merged: Buffer.copyBytesFrom(new Uint8Array(heap.buffer, 0, this.#size)) };
    this.#withCopies.add(this);
    return this.#copy;
  }
}

const ZEROS = Buffer.alloc(16 * PAGE_BYTES);

/** The runs of bytes that differ. Only those are written, since another thread may be writing their neighbours. */
function* changesIn(now: Buffer, before: Buffer): Generator<[start: number, end: number]> {
  if (now.equals(before)) return;
  for (let page = 0; page < now.length; page += PAGE_BYTES) {
    const pageEnd = Math.min(page + PAGE_BYTES, now.length);
    if (now.compare(before, page, pageEnd, page, pageEnd) === 0) continue;
    for (let at = page; at < pageEnd; at++) {
      const start = at;
      while (at < pageEnd && now[at] !== before[at]) at++;
      if (at > start) yield [start, at];
    }
  }
}
