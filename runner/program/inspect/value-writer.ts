// Writes the blocks of one value.
import {
  ArrayFormat,
  BlockType,
  BufferFormat,
  INDEX_BYTES,
  LinkDisposition,
  Offset,
} from "../../manager/diagnostics/inspect/format.ts";
import type { InspectValue } from "../../manager/diagnostics/inspect/hierarchy.ts";
import { type Heap, HeapFull } from "./heap.ts";

/** The blocks of a value: its own, and what it refers to. */
export interface Written {
  readonly block: number;
  readonly type: number;
  readonly extents: number[];
  readonly strings: string[];
}

interface SharedString {
  readonly block: number;
  readonly extents: readonly number[];
  uses: number;
}

export type Content =
  | { readonly kind: "node" }
  | { readonly kind: "link"; readonly target: string; readonly isInline: boolean }
  | {
      readonly kind: "histogram";
      readonly format: number;
      readonly type: number;
      readonly slots: readonly (number | bigint)[];
    }
  | { readonly kind: "property"; readonly value: InspectValue };

const [MIN_INT, MAX_INT, MAX_UINT] = [-(2n ** 63n), 2n ** 63n - 1n, 2n ** 64n - 1n];
/** As many as fit in the largest block, and in the byte that counts them. */
export const [MAX_NUMBERS, MAX_STRINGS] = [254, 255];

/** Integers are signed, unless one is too large for that. Throws `RangeError` if neither type holds them all. */
export function integerTypeOf(...values: readonly bigint[]): number {
  if (values.every((value) => value >= MIN_INT && value <= MAX_INT)) return BlockType.INT;
  if (values.every((value) => value >= 0n && value <= MAX_UINT)) return BlockType.UINT;
  throw new RangeError(`an Inspect integer has 64 bits, signed or not, which cannot hold ${values.join(", ")}`);
}

export class ValueWriter {
  readonly #heap: Heap;
  /** Each text is in the VMO once. */
  readonly #strings = new Map<string, SharedString>();

  constructor(heap: Heap) {
    this.#heap = heap;
  }

  /** Writes all of it, or if there is no room none of it, and then returns undefined. */
  write(parent: number, name: string, content: Content): Written | undefined {
    const heap = this.#heap;
    const { type, size } = layoutOf(content);
    let written: Written | undefined;
    try {
      written = { block: heap.allocate(size, type), type, extents: [], strings: [] };
      heap.writeIndex(written.block + Offset.FIRST, parent);
      heap.writeIndex(written.block + Offset.SECOND, this.#share(name, written));
      this.#fill(written, content);
      return written;
    } catch (error) {
      if (written) this.erase(written);
      if (error instanceof HeapFull) return undefined;
      throw error;
    }
  }

  erase({ block, extents, strings }: Written): void {
    const heap = this.#heap;
    for (const each of [block, ...extents]) heap.free(each);
    for (const text of strings) {
      const shared = this.#strings.get(text) as SharedString;
      heap.bytes.writeUIntLE(--shared.uses, shared.block + Offset.SECOND, 3);
      if (shared.uses > 0) continue;
      this.#strings.delete(text);
      for (const each of [shared.block, ...shared.extents]) heap.free(each);
    }
  }

  #fill(written: Written, content: Content): void {
    const { bytes } = this.#heap;
    const { block } = written;
    const flagged = (flag: number, target: number): unknown =>
      bytes.writeUInt32LE((flag << 28) | (target / INDEX_BYTES), block + Offset.FLAGGED);
    if (content.kind === "node") return;
    if (content.kind === "histogram") return this.#fillArray(written, content.type, content.format, content.slots);
    if (content.kind === "link") {
      this.#heap.writeIndex(block + Offset.PAYLOAD, this.#share(content.target, written));
      return void flagged(content.isInline ? LinkDisposition.INLINE : LinkDisposition.CHILD, 0);
    }
    const { value } = content;
    if (typeof value === "string") flagged(BufferFormat.STRING_REFERENCE, this.#share(value, written));
    else if (value instanceof Uint8Array) {
      bytes.writeUInt32LE(value.length, block + Offset.PAYLOAD);
      flagged(BufferFormat.BINARY, this.#writeExtents(value, written.extents));
    } else if (typeof value === "object") this.#fillArray(written, elementTypeOf(value), ArrayFormat.FLAT, value);
    else this.#writeNumber(block + Offset.PAYLOAD, typeof value === "boolean" ? BigInt(value) : value);
  }

  #fillArray(written: Written, type: number, format: number, elements: readonly (number | bigint | string)[]): void {
    this.#heap.bytes.set([type | (format << 4), elements.length], written.block + Offset.PAYLOAD);
    const start = written.block + Offset.ELEMENTS;
    for (const [slot, element] of elements.entries()) {
      if (typeof element !== "string") this.#writeNumber(start + 8 * slot, element);
      else if (element !== "") this.#heap.writeIndex(start + 4 * slot, this.#share(element, written));
    }
  }

  #writeNumber(at: number, value: number | bigint): void {
    if (typeof value === "number") this.#heap.view.setFloat64(at, value, true);
    else this.#heap.view.setBigUint64(at, value, true);
  }

  /** The block of `text`, which `user` now refers to. */
  #share(text: string, user: Written): number {
    const shared = this.#strings.get(text) ?? this.#writeString(text);
    this.#strings.set(text, shared);
    this.#heap.bytes.writeUIntLE(++shared.uses, shared.block + Offset.SECOND, 3);
    user.strings.push(text);
    return shared.block;
  }

  #writeString(text: string): SharedString {
    const heap = this.#heap;
    const encoded = Buffer.from(text);
    const block = heap.allocate(Offset.TEXT + encoded.length, BlockType.STRING_REFERENCE);
    const extents: number[] = [];
    heap.bytes.writeUInt32LE(encoded.length, block + Offset.PAYLOAD);
    const inlined = encoded.copy(heap.bytes, block + Offset.TEXT, 0, heap.endOf(block) - block - Offset.TEXT);
    try {
      heap.writeIndex(block + Offset.FIRST, this.#writeExtents(encoded.subarray(inlined), extents));
    } catch (error) {
      for (const each of [block, ...extents]) heap.free(each);
      throw error;
    }
    return { block, extents, uses: 0 };
  }

  /** Gives the first of the chain, or 0 if there are no bytes. Each is added to `extents` as it is made. */
  #writeExtents(content: Uint8Array, extents: number[]): number {
    const heap = this.#heap;
    for (let rest = content; rest.length > 0; ) {
      const extent = heap.allocate(Offset.PAYLOAD + rest.length, BlockType.EXTENT);
      const previous = extents.at(-1);
      if (previous !== undefined) heap.writeIndex(previous + Offset.FIRST, extent);
      extents.push(extent);
      const room = heap.endOf(extent) - extent - Offset.PAYLOAD;
      heap.bytes.set(rest.subarray(0, room), extent + Offset.PAYLOAD);
      rest = rest.subarray(room);
    }
    return extents[0] ?? 0;
  }
}

/** Throws `TypeError` or `RangeError` for what Inspect cannot hold. */
export function layoutOf(content: Content): { type: number; size: number } {
  const small = (type: number) => ({ type, size: INDEX_BYTES });
  if (content.kind === "node") return small(BlockType.NODE);
  if (content.kind === "link") return small(BlockType.LINK);
  if (content.kind === "histogram") return { type: BlockType.ARRAY, size: Offset.ELEMENTS + 8 * content.slots.length };
  const { value } = content;
  if (typeof value === "number") return small(BlockType.DOUBLE);
  if (typeof value === "bigint") return small(integerTypeOf(value));
  if (typeof value === "boolean") return small(BlockType.BOOL);
  if (typeof value === "string" || value instanceof Uint8Array) return small(BlockType.BUFFER);
  if (!Array.isArray(value)) {
    const kinds = "a number, bigint, string, boolean, Uint8Array, array or plain object";
    throw new TypeError(`an Inspect value is ${kinds}, not ${value?.constructor?.name ?? String(value)}`);
  }
  const [most, width] = typeof value[0] === "string" ? [MAX_STRINGS, 4] : [MAX_NUMBERS, 8];
  if (value.length > most)
    throw new RangeError(`this Inspect array holds at most ${most} elements, not ${value.length}`);
  elementTypeOf(value);
  return { type: BlockType.ARRAY, size: Offset.ELEMENTS + width * value.length };
}

function elementTypeOf(elements: readonly unknown[]): number {
  const kinds = [...new Set(Array.from(elements, (element) => typeof element))].join(" and ");
  if (kinds === "number" || kinds === "") return BlockType.DOUBLE;
  if (kinds === "string") return BlockType.STRING_REFERENCE;
  if (kinds === "bigint") return integerTypeOf(...(elements as bigint[]));
  throw new TypeError(`an Inspect array is all numbers, all bigints or all strings, and this has ${kinds}`);
}
