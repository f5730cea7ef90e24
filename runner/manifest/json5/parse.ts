import { type Diagnostic, errorAt, type Location, type SourceFile } from "../../source/index.ts";
import { MAX_NESTING, NestingError, readJson5, type Span, type ValuePath } from "./reader.ts";
import { Site } from "./site.ts";
import { evaluate } from "./syntax.ts";

export interface RepeatedKey {
  /** The path of the object that has the key. */
  readonly path: ValuePath;
  readonly key: string;
  readonly first: Location;
  readonly repeat: Location;
}

export interface Json5Document {
  /**
   * Integers are exact: one beyond 2^53 is a `bigint`. A whole number that is not written as an integer, such as
   * `1.0` or `1e3`, is `NaN`, so that it never passes for one. Of repeated keys, the last wins.
   */
  readonly value: unknown;
  /** `root.at("urls").at(key).locate()` is where that value was written. */
  readonly root: Site;
  readonly repeatedKeys: readonly RepeatedKey[];
}

export type Json5Result =
  ({ readonly ok: true } & Json5Document) | { readonly ok: false; readonly diagnostic: Diagnostic };

export function parseJson5(source: SourceFile): Json5Result {
  const locate = ({ start, length }: Span): Location => source.locate(start, length);
  try {
    const { value, place, repeats } = readJson5(source.text);
    const repeatedKeys = repeats.map(({ path, first, repeat }) => ({
      path,
      key: first.name,
      first: locate(first),
      repeat: locate(repeat),
    }));
    return { ok: true, value, root: Site.rootOf(source, place), repeatedKeys };
  } catch (error) {
    if (error instanceof NestingError) return { ok: false, diagnostic: nestingError(source.locate(error.offset)) };
    const fault = faultIn(source.text);
    if (!fault) throw error;
    return { ok: false, diagnostic: syntaxError(source, fault) };
  }
}

export function nestingError(location: Location): Diagnostic {
  return errorAt(location, "limit", `this is over the nesting limit of ${MAX_NESTING} objects and lists`);
}

type Json5Error = Error & { lineNumber: number; columnNumber: number };

/** The json5 package knows which character is at fault, even inside a token. */
function faultIn(text: string): Json5Error | undefined {
  try {
    evaluate(text);
    return undefined;
  } catch (error) {
    return error as Json5Error;
  }
}

function syntaxError(source: SourceFile, { message, lineNumber, columnNumber }: Json5Error): Diagnostic {
  const { text } = source;
  if (text.trim() === "") {
    return errorAt(source.locate(0), "syntax", "the file is empty", "the least that it can hold is {}");
  }
  if (message.includes("end of input")) {
    const help = "a bracket, a quote or a comment above is never closed";
    return errorAt(source.locate(text.trimEnd().length), "syntax", "the file ends too early", help);
  }
  // json5 counts lines by "\n" alone, and stops just after the character at fault.
  let offset = columnNumber - 1;
  if (lineNumber > 1) offset += text.split("\n", lineNumber - 1).join("\n").length + 1;
  const char = String.fromCodePoint(text.codePointAt(offset) ?? 0);
  if (char === "\n" || char === "\r") {
    return errorAt(source.locate(offset), "syntax", "the line ends too early", "a closing quote may be missing");
  }
  const code = `U+${char.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}`;
  const shown = /[!-~]/.test(char) ? `'${char}'` : /[\p{C}\p{Z}]/u.test(char) ? code : `'${char}' (${code})`;
  return errorAt(source.locate(offset), "syntax", `unexpected ${shown} in JSON5`, syntaxHelp(text, offset, char));
}

function syntaxHelp(text: string, offset: number, char: string): string | undefined {
  if (/[\u2018-\u201d]/.test(char)) return "use straight quotes";
  if (char === "#") return "a comment starts with //, and a reference such as #child needs quotes";
  const before = text.slice(Math.max(0, offset - 200), offset);
  if (/[\w"'{[]/.test(char) && /["'\]}]\s*$/.test(before)) return "a comma may be missing before it";
  if (/\w/.test(char) && /[:[]\s*\w*$/.test(before)) return "a string needs quotes";
  return undefined;
}
