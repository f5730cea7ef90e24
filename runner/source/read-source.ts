import { isUtf8 } from "node:buffer";
import { readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { SourceFile } from "./source-file.ts";

export const MAX_FILE_BYTES = 8 * 1024 * 1024;

/** How a file was saved. Fuchsia's own tools read only `utf-8`. */
export type Encoding = "utf-8" | "utf-8-bom" | "utf-16le" | "utf-16be" | "utf-32" | "latin-1";

export type ReadResult =
  | { readonly ok: true; readonly source: SourceFile; readonly encoding: Encoding }
  | {
      readonly ok: false;
      readonly fault: "not-found" | "too-large" | "unreadable";
      /** Follows the file's name in a sentence: "does not exist". */
      readonly reason: string;
    };

const TOO_LARGE = { ok: false, fault: "too-large", reason: "is over the file size limit of 8 MiB" } as const;

let unsaved: ReadonlyMap<string, string> | undefined;

/** Runs `task` as if each of these absolute paths held its text, as an editor's unsaved files do. */
export function withUnsaved<T>(texts: ReadonlyMap<string, string>, task: () => T): T {
  const before = unsaved;
  unsaved = texts;
  try {
    return task();
  } finally {
    unsaved = before;
  }
}

/** The one place where a user's text file is read. The text never starts with a byte-order mark. */
export function readSource(path: string): ReadResult {
  const given = unsaved?.get(resolve(path));
  if (given !== undefined) {
    if (Buffer.byteLength(given) > MAX_FILE_BYTES) return TOO_LARGE;
    return { ok: true, source: new SourceFile(path, given.replace(/^\uFEFF/, "")), encoding: "utf-8" };
  }
  try {
    const stats = statSync(path);
    if (!stats.isFile()) {
      return { ok: false, fault: "unreadable", reason: stats.isDirectory() ? "is a folder" : "is not a regular file" };
    }
    if (stats.size > MAX_FILE_BYTES) return TOO_LARGE;
    const { text, encoding } = decodeText(readFileSync(path));
    return { ok: true, source: new SourceFile(path, text), encoding };
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === "ENOENT" || code === "ENOTDIR") return { ok: false, fault: "not-found", reason: "does not exist" };
    return { ok: false, fault: "unreadable", reason: `cannot be read (${code ?? message})` };
  }
}

export function decodeText(data: Uint8Array): { text: string; encoding: Encoding } {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.byteLength);
  const encoding = detectEncoding(bytes);
  return { text: decodeAs(bytes, encoding).replace(/^\uFEFF/, ""), encoding };
}

/** The bytes of `text`, saved as `original` was: in its encoding, and with a byte-order mark if it has one. */
export function encodeLike(original: Buffer, text: string): Buffer {
  const encoding = detectEncoding(original);
  const marked = /^(efbbbf|fffe|feff|0000feff)/.test(original.toString("hex", 0, 4)) ? `\uFEFF${text}` : text;
  switch (encoding) {
    case "utf-8":
    case "utf-8-bom":
      return Buffer.from(marked);
    case "latin-1": {
      // Latin-1 is only a guess, so each line that is unchanged goes back as it came.
      const linesOf = (whole: string): string[] => whole.split(/(?<=[\r\n])/);
      const saved = linesOf(original.toString("latin1")).map((line) => Buffer.from(line, "latin1"));
      const known = new Map(saved.map((bytes) => [decodeAs(bytes, encoding), bytes]));
      return Buffer.concat(linesOf(text).map((line) => known.get(line) ?? Buffer.from(line)));
    }
    case "utf-16le":
      return Buffer.from(marked, "utf16le");
    case "utf-16be":
      return Buffer.from(marked, "utf16le").swap16();
    case "utf-32": {
      const points = Array.from(marked, (character) => character.codePointAt(0) ?? 0);
      const bytes = Buffer.alloc(4 * points.length);
      for (const [index, point] of points.entries()) bytes.writeUInt32LE(point, 4 * index);
      return original[0] === 0 ? bytes.swap32() : bytes;
    }
  }
}

function detectEncoding(bytes: Buffer): Encoding {
  // Nearly every file starts with an ASCII character of one byte, and so with no mark.
  const [first, second] = [bytes[0] ?? 0, bytes[1] ?? 0];
  if (first > 0 && first < 0x80 && second > 0) return isUtf8(bytes) ? "utf-8" : "latin-1";
  const head = bytes.toString("hex", 0, 4);
  if (head === "fffe0000" || head === "0000feff") return "utf-32";
  // Without a byte-order mark, UTF-16 is recognised by its zero bytes, since every source file starts with ASCII.
  if (/^(fffe|(?!00)..00(?!00)..00)/.test(head)) return "utf-16le";
  if (/^(feff|00(?!00)..00(?!00)..)/.test(head)) return "utf-16be";
  if (head.startsWith("efbbbf")) return "utf-8-bom";
  return isUtf8(bytes) ? "utf-8" : "latin-1";
}

/** The bytes of one UTF-8 character, seen as Latin-1. */
const MULTIBYTE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;

function decodeAs(bytes: Buffer, encoding: Encoding): string {
  switch (encoding) {
    case "utf-8":
    case "utf-8-bom":
      return bytes.toString("utf8");
    case "latin-1":
      // One stray byte must not garble the rest, so whatever is valid UTF-8 is read as that.
      return bytes.toString("latin1").replace(MULTIBYTE, (sequence) => {
        const own = Buffer.from(sequence, "latin1");
        return isUtf8(own) ? own.toString("utf8") : sequence;
      });
    case "utf-16le":
    case "utf-16be":
      return new TextDecoder(encoding).decode(bytes);
    case "utf-32":
      return Array.from({ length: bytes.length >> 2 }, (_, index) => {
        const point = bytes[0] === 0 ? bytes.readUInt32BE(index * 4) : bytes.readUInt32LE(index * 4);
        return point > 0x10ffff ? "\uFFFD" : String.fromCodePoint(point);
      }).join("");
  }
}
