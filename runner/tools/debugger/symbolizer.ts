// Reads Fuchsia's symbolizer markup. A module's name is the path of its source, which is all the symbols that it needs.
import { readFileSync, statSync } from "node:fs";
import { buildIdOf } from "../../program/debug/address-space.ts";
import { Outline } from "../../program/debug/outline.ts";
import { nativeNamesOf } from "../../program/elf/crash/backtrace.ts";
import { displayPath, SourceFile } from "../../source/index.ts";

export interface SymbolizedFrame {
  readonly index: number;
  readonly address: string;
  readonly function?: string;
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
  /** Why it could not be symbolized. */
  readonly problem?: string;
}

type Symbols =
  | { readonly source: SourceFile; readonly outline: Outline }
  | { nativeNameAt(offset: number): string }
  | { readonly problem: string };

interface Segment {
  readonly start: bigint;
  readonly size: bigint;
  readonly moduleId: bigint;
  readonly offset: bigint;
}

const NUMBER = "(0x[0-9a-fA-F]+|\\d+)";
const ELEMENT = /\{\{\{([^{}]*)\}\}\}/g;
const MODULE = new RegExp(`^module:${NUMBER}:([^:]*):elf:([0-9a-fA-F]*)$`);
const MMAP = new RegExp(`^mmap:${NUMBER}:${NUMBER}:load:${NUMBER}:[rwxRWX]*:${NUMBER}$`);
const FRAME = new RegExp(`^bt:(\\d+):${NUMBER}(?::(pc|ra))?(?::.*)?$`);

/** A filter: it is given a log line by line, and keeps the context that earlier lines set. */
export class Symbolizer {
  readonly #modules = new Map<bigint, { readonly name: string; readonly buildId: string }>();
  readonly #symbols = new Map<string, Symbols>();
  readonly #onFrame: ((frame: SymbolizedFrame) => void) | undefined;
  #segments: Segment[] = [];
  #lastLine = "";

  constructor(onFrame?: (frame: SymbolizedFrame) => void) {
    this.#onFrame = onFrame;
  }

  /** The line as people should see it, or undefined if it held only context. What is not understood is left as it is. */
  line(text: string): string | undefined {
    const before = this.#lastLine;
    this.#lastLine = text;
    let hasContext = false;
    const shown = text.replaceAll("\0", "").replace(ELEMENT, (element, fields: string) => {
      const replacement = this.#element(fields) ?? element;
      hasContext ||= replacement === "";
      return replacement;
    });
    if (!hasContext) return shown;
    // Drop the line if only the log's prefix remains. That matches the previous line, apart from the timestamp.
    return withoutDigits(before).startsWith(withoutDigits(shown)) ? undefined : shown.trimEnd();
  }

  #element(fields: string): string | undefined {
    if (/^reset(:begin|:end)?$/.test(fields)) {
      this.#modules.clear();
      this.#segments = [];
      return "";
    }
    const [, id, name = "", buildId = ""] = MODULE.exec(fields) ?? [];
    if (id !== undefined) {
      this.#modules.set(BigInt(id), { name: decodeName(name), buildId: buildId.toLowerCase() });
      return "";
    }
    const [start, size = 0n, moduleId = 0n, offset = 0n] = MMAP.exec(fields)?.slice(1).map(BigInt) ?? [];
    if (start !== undefined) {
      this.#segments.push({ start, size, moduleId, offset });
      return "";
    }
    const [, index, address = "", kind] = FRAME.exec(fields) ?? [];
    if (index === undefined) return undefined;
    const isExact = kind === "pc" || (kind === undefined && index === "0");
    const frame = {
      index: Number(index),
      address: `0x${BigInt(address).toString(16)}`,
      ...this.#lookUp(BigInt(address) - (isExact ? 0n : 1n)),
    };
    this.#onFrame?.(frame);
    return describe(frame);
  }

  #lookUp(address: bigint): Omit<SymbolizedFrame, "index" | "address"> {
    const segment = this.#segments.find(({ start, size }) => start <= address && address < start + size);
    const module = segment && this.#modules.get(segment.moduleId);
    if (!segment || !module) return { problem: "no module is mapped at this address" };
    const key = `${module.buildId} ${module.name}`;
    const symbols = this.#symbols.get(key) ?? readSymbols(module.name, module.buildId);
    this.#symbols.set(key, symbols);
    if ("problem" in symbols) return symbols;
    const offset = Number(address - segment.start + segment.offset);
    if ("nativeNameAt" in symbols)
      return { problem: `native code: ${symbols.nativeNameAt(offset) || "a function"} in ${displayPath(module.name)}` };
    if (offset > symbols.source.text.length) return { problem: `past the end of ${displayPath(module.name)}` };
    const { file, line, column } = symbols.source.locate(offset);
    return { function: symbols.outline.nameAt(offset), file, line, column };
  }
}

function describe({ index, address, function: name, file = "", line, column, problem }: SymbolizedFrame): string {
  const what = problem === undefined ? `in ${name} ${displayPath(file)}:${line}:${column}` : `(${problem})`;
  return `${`#${index}`.padEnd(4)} ${address} ${what}`;
}

function readSymbols(path: string, buildId: string): Symbols {
  const text = textOf(path);
  if (text === undefined) return { problem: `${displayPath(path)} cannot be read` };
  const nativeNameAt = text.startsWith("\x7fELF") && nativeNamesOf(path, buildId);
  if (nativeNameAt) return { nativeNameAt };
  if (buildIdOf(text) !== buildId) return { problem: `${displayPath(path)} has changed since it was loaded` };
  const source = new SourceFile(path, text);
  return { source, outline: new Outline(source) };
}

/** Reads the file as the loader did when it hashed it. Only regular files are read, since a log could name a pipe. */
function textOf(path: string): string | undefined {
  try {
    return statSync(path).isFile() ? readFileSync(path, "utf8") : undefined;
  } catch {
    return undefined;
  }
}

function withoutDigits(text: string): string {
  return text.replace(/\d+/g, "").trim();
}

function decodeName(name: string): string {
  return name.replace(/%([0-7][0-9a-f])/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}
