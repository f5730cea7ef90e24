import { type Diagnostic, errorAt, type Location, type SourceFile } from "../../source/index.ts";
import { Locator, Site, type ValuePath } from "./site.ts";
import { evaluate, type SyntaxNode, type Token } from "./syntax.ts";

export const MAX_NESTING = 128;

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

// An unclosed string or comment matches to the end of the text, which keeps the search linear.
const STRING_OR_COMMENT = /"[^"]*"?|'[^']*'?|\/\/[^\n\r\u2028\u2029]*|\/\*.*?(?:\*\/|$)/gs;
const ESCAPED_QUOTE = /\\["'\\]/g;
const INEXACT_NUMBER = /\.|\d[eE]|[\da-fA-F]{14}/;

/** Parses with the json5 package. A syntax tree is built only for what json5 loses: repeated keys and exact numbers. */
export function parseJson5(source: SourceFile): Json5Result {
  const unescaped = source.text.replace(ESCAPED_QUOTE, "__");
  const tooDeep = offsetOfExcessNesting(unescaped);
  if (tooDeep !== undefined) return { ok: false, diagnostic: nestingError(source.locate(tooDeep)) };

  let value: unknown;
  try {
    value = evaluate(source.text);
  } catch (error) {
    return { ok: false, diagnostic: syntaxError(source, error as Json5Error) };
  }

  const locator = new Locator(source.path, source);
  const repeatedKeys: RepeatedKey[] = [];
  const skeleton = unescaped.replace(STRING_OR_COMMENT, "");
  if (skeleton.split(":").length - 1 !== countKeys(value)) findRepeats(locator, locator.tree.root, [], repeatedKeys);
  if (INEXACT_NUMBER.test(skeleton)) value = withExactNumbers(value, locator.tree.root);
  return { ok: true, value, root: Site.rootOf(locator), repeatedKeys };
}

export function nestingError(location: Location): Diagnostic {
  return errorAt(location, "limit", `this is over the nesting limit of ${MAX_NESTING} objects and lists`);
}

type Json5Error = Error & { lineNumber: number; columnNumber: number };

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

const BRACKET = new RegExp(`${STRING_OR_COMMENT.source}|[[\\]{}]`, "gs");

function offsetOfExcessNesting(text: string): number | undefined {
  if (text.split(/[[{]/, MAX_NESTING + 2).length <= MAX_NESTING + 1) return undefined;
  let depth = 0;
  for (const { 0: token, index } of text.matchAll(BRACKET)) {
    if (token === "]" || token === "}") depth--;
    else if ((token === "[" || token === "{") && ++depth > MAX_NESTING) return index;
  }
  return undefined;
}

function countKeys(value: unknown): number {
  if (typeof value !== "object" || value === null) return 0;
  const members = Object.values(value);
  return members.reduce<number>((sum, member) => sum + countKeys(member), Array.isArray(value) ? 0 : members.length);
}

function findRepeats(locator: Locator, node: SyntaxNode, path: ValuePath, found: RepeatedKey[]): void {
  const firsts = new Map<string, Token>();
  for (const [index, { key, value }] of node.items.entries()) {
    if (value.close) findRepeats(locator, value, [...path, key?.name ?? index], found);
    if (!key) continue;
    const first = firsts.get(key.name);
    if (!first) firsts.set(key.name, key.token);
    else found.push({ path, key: key.name, first: locator.locateToken(first), repeat: locator.locateToken(key.token) });
  }
}

function withExactNumbers(value: unknown, node: SyntaxNode): unknown {
  if (typeof value === "number") return exactNumber(value, node.token.text);
  const container = value as Record<string | number, unknown>;
  for (const [step, member] of new Map(node.items.map((item, index) => [item.key?.name ?? index, item.value]))) {
    container[step] = withExactNumbers(container[step], member);
  }
  return value;
}

function exactNumber(value: number, literal: string): number | bigint {
  const digits = /^[+-]?(\d+|0x[\da-f]+)$/i.exec(literal)?.[1];
  if (digits === undefined) return Number.isInteger(value) ? Number.NaN : value;
  if (Number.isSafeInteger(value) || !Number.isFinite(value)) return value;
  return value < 0 ? -BigInt(digits) : BigInt(digits);
}
