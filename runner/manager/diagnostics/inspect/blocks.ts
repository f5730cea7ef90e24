// The values in an Inspect VMO's blocks. Nothing in them is trusted.
import {
  ArrayFormat,
  BlockType,
  BufferFormat,
  bytesOfOrder,
  INDEX_BYTES,
  LinkDisposition,
  MAX_ORDER,
  Offset,
} from "./format.ts";
import type { InspectHistogram, Property } from "./hierarchy.ts";

/** One block cannot be read. The others may still be. */
export class BadBlock {
  readonly reason: string;

  // Not an `Error`: a corrupt VMO may have a million of them, and none needs a stack.
  constructor(reason: string) {
    this.reason = reason;
  }
}

export interface Block {
  readonly index: number;
  readonly type: number;
  /** All of it. */
  readonly bytes: Buffer;
}

export class Blocks {
  readonly #bytes: Buffer;
  readonly #strings = new Map<number, string>();
  /** An extent is in one chain, once. That bounds the work, whatever the indexes say. */
  readonly #usedExtents = new Set<number>();

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  /** Throws `BadBlock`. */
  at(index: number): Block {
    const start = index * INDEX_BYTES;
    const order = (this.#bytes[start] ?? 0) & 0xf;
    if (order > MAX_ORDER) throw new BadBlock(`block ${index} has the order ${order}, and the largest is ${MAX_ORDER}`);
    const end = start + bytesOfOrder(order);
    if (end > this.#bytes.length) throw new BadBlock(`block ${index} runs past the end of the VMO`);
    return { index, type: this.#bytes[start + Offset.TYPE] ?? 0, bytes: this.#bytes.subarray(start, end) };
  }

  nameOf({ bytes }: Block): string {
    return this.#stringAt(bytes.readUIntLE(Offset.SECOND, 3));
  }

  /** The value of a block that is neither a node nor a link. */
  propertyOf(block: Block): Omit<Property, "name"> {
    const { type, bytes } = block;
    if (type === BlockType.BOOL) return { value: bytes.readBigUInt64LE(Offset.PAYLOAD) !== 0n };
    if (type === BlockType.BUFFER) return { value: this.#bufferOf(block) };
    if (type === BlockType.ARRAY) return this.#arrayOf(block);
    return { value: numberAt(bytes, Offset.PAYLOAD, type) };
  }

  linkOf({ bytes }: Block): { content: string; isInline: boolean } {
    const disposition = bytes.readUInt32LE(Offset.FLAGGED) >>> 28;
    if (disposition > LinkDisposition.INLINE) throw new BadBlock(`its disposition, ${disposition}, is unknown`);
    const content = this.#stringAt(bytes.readUInt32LE(Offset.PAYLOAD) & 0xf_ffff);
    return { content, isInline: disposition === LinkDisposition.INLINE };
  }

  #bufferOf({ bytes }: Block): string | Uint8Array {
    const flagged = bytes.readUInt32LE(Offset.FLAGGED);
    const [format, index] = [flagged >>> 28, flagged & 0xfff_ffff];
    if (format === BufferFormat.STRING_REFERENCE) return this.#stringAt(index);
    if (format > BufferFormat.STRING_REFERENCE) throw new BadBlock(`its format, ${format}, is unknown`);
    const content = this.#gather([], index, bytes.readUInt32LE(Offset.PAYLOAD));
    return format === BufferFormat.UTF8 ? content.toString() : new Uint8Array(content);
  }

  #arrayOf({ bytes }: Block): Omit<Property, "name"> {
    const [type, format] = [bytes.readUInt8(Offset.PAYLOAD) & 0xf, bytes.readUInt8(Offset.PAYLOAD) >> 4];
    const length = bytes.readUInt8(Offset.PAYLOAD + 1);
    const width = type === BlockType.STRING_REFERENCE ? 4 : 8;
    if (Offset.ELEMENTS + length * width > bytes.length) throw new BadBlock(`its ${length} elements do not fit in it`);
    const offsets = Array.from({ length }, (_, slot) => Offset.ELEMENTS + slot * width);
    if (type === BlockType.STRING_REFERENCE && format === ArrayFormat.FLAT)
      return {
        value: offsets.map((at) => bytes.readUInt32LE(at)).map((index) => (index ? this.#stringAt(index) : "")),
      };
    const numbers = offsets.map((at) => numberAt(bytes, at, type));
    const value = format === ArrayFormat.FLAT ? (numbers as number[] | bigint[]) : histogramOf(numbers, format);
    return { value, isUnsigned: type === BlockType.UINT };
  }

  #stringAt(index: number): string {
    const text = this.#strings.get(index) ?? this.#readString(this.at(index));
    this.#strings.set(index, text);
    return text;
  }

  #readString({ index, type, bytes }: Block): string {
    if (type === BlockType.STRING_REFERENCE) {
      const length = bytes.readUInt32LE(Offset.PAYLOAD);
      return this.#gather([bytes.subarray(Offset.TEXT)], bytes.readUIntLE(Offset.FIRST, 3), length).toString();
    }
    if (type !== BlockType.NAME) throw new BadBlock(`it refers to block ${index}, which is not a string`);
    const end = Offset.PAYLOAD + (bytes.readUInt16LE(Offset.FIRST) & 0xfff);
    if (end > bytes.length) throw new BadBlock(`the name in block ${index} is longer than that block`);
    return bytes.toString("utf8", Offset.PAYLOAD, end);
  }

  /** `length` bytes: those in `parts`, and then those of the chain of extents from `first`. */
  #gather(parts: Buffer[], first: number, length: number): Buffer {
    let gathered = parts[0]?.length ?? 0;
    for (let index = first; gathered < length; ) {
      const { type, bytes } = this.at(index);
      if (type !== BlockType.EXTENT || this.#usedExtents.has(index))
        throw new BadBlock(`its extents hold only ${gathered} of its ${length} bytes`);
      this.#usedExtents.add(index);
      parts.push(bytes.subarray(Offset.PAYLOAD));
      gathered += bytes.length - Offset.PAYLOAD;
      index = bytes.readUIntLE(Offset.FIRST, 3);
    }
    return Buffer.concat(parts, length);
  }
}

function numberAt(bytes: Buffer, at: number, type: number): number | bigint {
  if (type === BlockType.INT) return bytes.readBigInt64LE(at);
  if (type === BlockType.UINT) return bytes.readBigUInt64LE(at);
  if (type === BlockType.DOUBLE) return bytes.readDoubleLE(at);
  throw new BadBlock(`the type ${type} is not one that it can have`);
}

/** The parameters come first, and then at least three buckets. */
function histogramOf(numbers: (number | bigint)[], format: number): InspectHistogram {
  if (format > ArrayFormat.EXPONENTIAL_HISTOGRAM) throw new BadBlock(`its format, ${format}, is unknown`);
  const [floor = 0, step = 0, stepMultiplier = 0] = numbers;
  const isLinear = format === ArrayFormat.LINEAR_HISTOGRAM;
  const counts = numbers.slice(isLinear ? 2 : 3);
  if (counts.length < 3) throw new BadBlock(`${numbers.length} elements are too few for its histogram`);
  return isLinear ? { floor, step, counts } : { floor, initialStep: step, stepMultiplier, counts };
}
