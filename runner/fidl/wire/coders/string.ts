import { isUtf8 } from "node:buffer";
import { ABSENT, type Decoder } from "../decoder.ts";
import type { StringDescriptor } from "../descriptor.ts";
import type { Encoder } from "../encoder.ts";
import { Fault, mismatch } from "../errors.ts";
import { type Coder, isAbsent } from "./coder.ts";

/** Up to this length, ASCII is copied faster by a loop than by a call into Node. */
const SHORT = 40;
/** Reading gains less, since a string built in pieces must be joined by whoever first looks at it. */
const SHORT_READ = 16;
const LONE_SURROGATE = /\p{Surrogate}/u;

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
      let { length } = value;
      if (length > SHORT || length > max || !writeAscii(encoder, value, depth + 1)) {
        if (LONE_SURROGATE.test(value)) throw new Fault("the string has a lone surrogate, which UTF-8 cannot hold");
        length = Buffer.byteLength(value);
        if (length > max) throw overBound(length);
        encoder.bytes.write(value, encoder.allocate(length, depth + 1));
      }
      encoder.writeCount(at, length);
    },
    decode(decoder, at, depth) {
      const length = decoder.readCount(at, optional);
      if (length === ABSENT) return null;
      if (length > max) throw overBound(length);
      const start = decoder.claim(length, depth + 1);
      return (length <= SHORT_READ ? readAscii(decoder, start, length) : undefined) ?? readUtf8(decoder, start, length);
    },
  };
}

/** Writes `text` as the next object if it is all ASCII, and otherwise leaves no trace. */
function writeAscii(encoder: Encoder, text: string, depth: number): boolean {
  const { bytes } = encoder;
  const start = encoder.allocate(text.length, depth);
  let seen = 0;
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    seen |= unit;
    bytes[start + index] = unit;
  }
  if (seen < 0x80) return true;
  bytes.fill(0, start, encoder.end);
  encoder.end = start;
  return false;
}

/** Reads eight bytes at a time, which the zero padding after the string allows. */
function readAscii({ view }: Decoder, start: number, length: number): string | undefined {
  let text = "";
  for (let at = start, left = length; left > 0; at += 8, left -= 8) {
    const low = view.getInt32(at, true);
    const high = view.getInt32(at + 4, true);
    if ((low | high) & 0x8080_8080) return undefined;
    text += charactersOf(low, high, left);
  }
  return text;
}

/** The first `count` of eight bytes. Each call has a fixed number of arguments, which the engine makes cheap. */
function charactersOf(low: number, high: number, count: number): string {
  const a = low & 0xff;
  const b = (low >> 8) & 0xff;
  const c = (low >> 16) & 0xff;
  const d = low >> 24;
  const e = high & 0xff;
  const f = (high >> 8) & 0xff;
  const g = (high >> 16) & 0xff;
  if (count >= 8) return String.fromCharCode(a, b, c, d, e, f, g, high >> 24);
  if (count === 7) return String.fromCharCode(a, b, c, d, e, f, g);
  if (count === 6) return String.fromCharCode(a, b, c, d, e, f);
  if (count === 5) return String.fromCharCode(a, b, c, d, e);
  if (count === 4) return String.fromCharCode(a, b, c, d);
  if (count === 3) return String.fromCharCode(a, b, c);
  return count === 2 ? String.fromCharCode(a, b) : String.fromCharCode(a);
}

function readUtf8({ bytes }: Decoder, start: number, length: number): string {
  const text = bytes.toString("utf8", start, start + length);
  // Node turns each malformed sequence into U+FFFD, so only a string that holds one needs a second look.
  if (text.includes("\uFFFD") && !isUtf8(bytes.subarray(start, start + length))) {
    throw new Fault("the string is not valid UTF-8");
  }
  return text;
}
