import { ABSENT, type Decoder } from "../decoder.ts";
import type { ArrayDescriptor, Descriptor, VectorDescriptor } from "../descriptor.ts";
import type { Encoder } from "../encoder.ts";
import { Fault, mismatch, within } from "../errors.ts";
import { type Coder, type Compile, isAbsent, lazily } from "./coder.ts";
import { PRIMITIVES } from "./primitive.ts";

/** Up to this many, a loop copies faster than making a view to copy from. */
const FEW_BYTES = 64;

export function vectorCoder(descriptor: VectorDescriptor, compile: Compile): Coder {
  const { element, max = Number.POSITIVE_INFINITY, optional = false } = descriptor;
  const elementCoder = lazily(() => compile(element));
  const overBound = (count: number): Fault => new Fault(`the vector has ${count} elements, over its bound of ${max}`);
  return {
    size: 16,
    alignment: 8,
    encode(encoder, value, at, depth) {
      if (optional && isAbsent(value)) return;
      const items = itemsOf(value, element);
      if (items.length > max) throw overBound(items.length);
      const coder = elementCoder();
      encodeItems(encoder, coder, items, encoder.allocate(items.length * coder.size, depth + 1), depth + 1);
      encoder.writeCount(at, items.length);
    },
    decode(decoder, at, depth) {
      const count = decoder.readCount(at, optional);
      if (count === ABSENT) return null;
      if (count > max) throw overBound(count);
      const coder = elementCoder();
      const start = decoder.claim(count * coder.size, depth + 1);
      return element === "uint8"
        ? copyBytes(decoder, count, start)
        : decodeItems(decoder, coder, count, start, depth + 1);
    },
  };
}

export function arrayCoder({ element, count }: ArrayDescriptor, compile: Compile): Coder {
  const coder = compile(element);
  return {
    size: count * coder.size,
    alignment: coder.alignment,
    encode(encoder, value, at, depth) {
      const items = itemsOf(value, element);
      if (items.length !== count) throw new Fault(`expected exactly ${count} elements, got ${items.length}`);
      encodeItems(encoder, coder, items, at, depth);
    },
    decode: (decoder, at, depth) =>
      element === "uint8" ? copyBytes(decoder, count, at) : decodeItems(decoder, coder, count, at, depth),
  };
}

function itemsOf(value: unknown, element: Descriptor): ArrayLike<unknown> {
  if (Array.isArray(value) || (element === "uint8" && value instanceof Uint8Array)) return value;
  throw mismatch(element === "uint8" ? "a Uint8Array" : "an array", value);
}

function encodeItems(encoder: Encoder, coder: Coder, items: ArrayLike<unknown>, start: number, depth: number): void {
  if (coder === PRIMITIVES.uint8 && items instanceof Uint8Array) {
    encoder.bytes.set(items, start);
    return;
  }
  const { size } = coder;
  const { length } = items;
  let index = 0;
  try {
    for (; index < length; index++) coder.encode(encoder, items[index], start + index * size, depth);
  } catch (error) {
    throw within(index, error);
  }
}

function decodeItems(decoder: Decoder, coder: Coder, count: number, start: number, depth: number): unknown[] {
  const { size } = coder;
  const items = new Array<unknown>(count);
  let index = 0;
  try {
    for (; index < count; index++) items[index] = coder.decode(decoder, start + index * size, depth);
  } catch (error) {
    throw within(index, error);
  }
  return items;
}

function copyBytes({ bytes }: Decoder, count: number, start: number): Uint8Array {
  if (count > FEW_BYTES) return new Uint8Array(bytes.buffer, start, count).slice();
  const copy = new Uint8Array(count);
  for (let index = 0; index < count; index++) copy[index] = bytes[start + index] as number;
  return copy;
}
