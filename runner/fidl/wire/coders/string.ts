import { ABSENT } from "../decoder.ts";
import type { StringDescriptor } from "../descriptor.ts";
import { Fault, mismatch } from "../errors.ts";
import { type Coder, isAbsent } from "./coder.ts";
import { readUtf8, writeUtf8 } from "./utf8.ts";

export function stringCoder({ max = Number.POSITIVE_INFINITY, optional = false }: StringDescriptor): Coder {
  const overBound = (length: number): Fault => new Fault(`the string has ${length} bytes, over its bound of ${max}`);
  return {
    size: 16,
    alignment: 8,
    encode(encoder, value, at, depth) {
      if (typeof value !== "string") {
        if (optional && isAbsent(value)) return;
        throw mismatch("a string", value);
      }
      if (value.length > max) throw overBound(Buffer.byteLength(value));
      const length = writeUtf8(encoder, value, depth + 1);
      if (length > max) throw overBound(length);
      encoder.writeCount(at, length);
    },
    decode(decoder, at, depth) {
      const length = decoder.readCount(at, optional);
      if (length === ABSENT) return null;
      if (length > max) throw overBound(length);
      return readUtf8(decoder, decoder.claim(length, depth + 1), length);
    },
  };
}
