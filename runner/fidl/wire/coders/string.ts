import { isUtf8 } from "node:buffer";
import { ABSENT, type Decoder } from "../decoder.ts";
import type { StringDescriptor } from "../descriptor.ts";
import type { Encoder } from "../encoder.ts";
import { Fault, mismatch } from "../errors.ts";
import { type Coder, isAbsent } from "./coder.ts";

/** Up to this length, ASCII is copied faster by a loop than by a call into Node. */
const SHORT = 40;
const LONE_SURROGATE = /\p{Surrogate}/u;

type AsciiReader = (view: DataView, start: number) => string | undefined;
const asciiReaders = new Array<AsciiReader | undefined>(SHORT + 1).fill(undefined);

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
      return (length <= SHORT ? readAscii(decoder, start, length) : undefined) ?? readUtf8(decoder, start, length);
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

function readAscii({ view }: Decoder, start: number, length: number): string | undefined {
  asciiReaders[length] ??= asciiReaderOf(length);
  return asciiReaders[length](view, start);
}

/**
 * Each length has a function of its own, because `fromCharCode` is cheap only with a fixed number of arguments. It reads
 * whole words, which the zero padding after the string allows.
 */
function asciiReaderOf(length: number): AsciiReader {
  const words = Array.from({ length: Math.ceil(length / 4) }, (_, index) => `word${index}`);
  const codes = Array.from({ length }, (_, index) => `(${words[index >> 2]} >> ${8 * (index & 3)}) & 0xff`);
  const source = `${words.map((word, index) => `const ${word} = view.getInt32(start + ${4 * index}, true);`).join("")}
    return (${[0, ...words].join(" | ")}) & 0x80808080 ? undefined : String.fromCharCode(${codes.join(", ")});`;
  return new Function("view", "start", source) as AsciiReader;
}

function readUtf8({ bytes }: Decoder, start: number, length: number): string {
  const text = bytes.toString("utf8", start, start + length);
  // Node turns each malformed sequence into U+FFFD, so only a string that holds one needs a second look.
  if (text.includes("\uFFFD") && !isUtf8(bytes.subarray(start, start + length))) {
    throw new Fault("the string is not valid UTF-8");
  }
  return text;
}
