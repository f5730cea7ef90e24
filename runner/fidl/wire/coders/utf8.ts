// Strings on the wire. A call into Node costs more than converting a short string does, so those have loops of their own.
import { isUtf8 } from "node:buffer";
import type { Decoder } from "../decoder.ts";
import type { Encoder } from "../encoder.ts";
import { Fault } from "../errors.ts";

/** Up to this length, a loop is faster than a call into Node. */
const SHORT = 40;
const MAX_BYTES_PER_UNIT = 3;
/** By the length of a sequence, the first code point that needs it. */
const FIRST_CODE_POINTS = [0, 0, 0x80, 0x800, 0x10000];
const LAST_CODE_POINT = 0x10ffff;

type AsciiReader = (view: DataView, start: number) => string | undefined;
const asciiReaders = new Array<AsciiReader | undefined>(SHORT + 1).fill(undefined);

/** Where a short string is put together as UTF-16. */
const units = Buffer.alloc(2 * SHORT);

/** Writes `text` as the next object, and gives its length in bytes. */
export function writeUtf8(encoder: Encoder, text: string, depth: number): number {
  const { bytes } = encoder;
  const most = text.length * MAX_BYTES_PER_UNIT;
  const start = encoder.allocate(most <= bytes.length - encoder.end ? most : Buffer.byteLength(text), depth);
  if (text.length > SHORT && !text.isWellFormed()) throw loneSurrogate();
  const length = text.length > SHORT ? bytes.write(text, start) : writeCodePoints(bytes, text, start) - start;
  encoder.shrink(start, length);
  return length;
}

/** Gives the offset after the last byte. */
function writeCodePoints(bytes: Buffer, text: string, start: number): number {
  let at = start;
  for (let index = 0; index < text.length; index++) {
    let code = text.charCodeAt(index);
    if (code < 0x80) {
      bytes[at++] = code;
      continue;
    }
    if (code < 0x800) bytes[at++] = 0xc0 | (code >> 6);
    else {
      if (!isSurrogate(code)) bytes[at++] = 0xe0 | (code >> 12);
      else {
        code = text.codePointAt(index++) as number;
        if (isSurrogate(code)) throw loneSurrogate();
        bytes[at++] = 0xf0 | (code >> 18);
        bytes[at++] = 0x80 | ((code >> 12) & 0x3f);
      }
      bytes[at++] = 0x80 | ((code >> 6) & 0x3f);
    }
    bytes[at++] = 0x80 | (code & 0x3f);
  }
  return at;
}

/** The text must have been claimed, so that the padding after it is known to be zero. */
export function readUtf8({ bytes, view }: Decoder, start: number, length: number): string {
  const end = start + length;
  if (length > SHORT) return readLong(bytes, start, end);
  asciiReaders[length] ??= asciiReaderOf(length);
  return asciiReaders[length](view, start) ?? readCodePoints(bytes, start, end);
}

function readLong(bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString("utf8", start, end);
  // Node turns each malformed sequence into U+FFFD, so only a string that holds one needs a second look.
  if (text.includes("\uFFFD") && !isUtf8(bytes.subarray(start, end))) throw malformed();
  return text;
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

function readCodePoints(bytes: Buffer, start: number, end: number): string {
  let size = 0;
  for (let at = start; at < end; ) {
    let code = bytes[at++] as number;
    if (code >= 0x80) {
      const length = Math.clz32(~code << 24);
      const next = at + length - 1;
      if (length < 2 || length > 4 || next > end) throw malformed();
      code &= 0x7f >> length;
      while (at < next) {
        const byte = bytes[at++] as number;
        if ((byte & 0xc0) !== 0x80) throw malformed();
        code = (code << 6) | (byte & 0x3f);
      }
      if (code < (FIRST_CODE_POINTS[length] as number) || code > LAST_CODE_POINT || isSurrogate(code))
        throw malformed();
      if (length === 4) {
        const high = 0xd7c0 + (code >> 10);
        units[size++] = high;
        units[size++] = high >> 8;
        code = 0xdc00 | (code & 0x3ff);
      }
    }
    units[size++] = code;
    units[size++] = code >> 8;
  }
  return units.toString("utf16le", 0, size);
}

function isSurrogate(code: number): boolean {
  return code >= 0xd800 && code <= 0xdfff;
}

function malformed(): Fault {
  return new Fault("the string is not valid UTF-8");
}

function loneSurrogate(): Fault {
  return new Fault("the string has a lone surrogate, which UTF-8 cannot hold");
}
