import type { SourceFile } from "../../../source/index.ts";
import type { Code, Reporter } from "../reporter.ts";
import type { Span } from "./ast.ts";

export type Punctuation =
  "(" | ")" | "[" | "]" | "{" | "}" | "<" | ">" | "@" | "." | "," | ";" | ":" | "?" | "=" | "&" | "|" | "->";

export interface Token extends Span {
  readonly kind: Punctuation | "identifier" | "number" | "string" | "doc" | "end";
  /** A string's contents with its escapes undone, a doc line without its slashes, and anything else as written. */
  readonly text: string;
}

const SPACE = /[ \t\n]+/y;
const COMMENT = /\/\/[^\n]*/y;
const PUNCTUATION = /->|[()[\]{}<>@.,;:?=&|]/y;
const IDENTIFIER = /[A-Za-z]\w*/y;
const NUMBER = /[-\d][-\d.a-fA-FxX_]*/y;
const STRAY = /[^\w \t\n"\-()[\]{}<>@.,;:?=&|/]+|_+|\/\*?/y;
const HEX_DIGITS = /[0-9a-fA-F]*/y;
const ESCAPES: Readonly<Record<string, string>> = { "\\": "\\", '"': '"', n: "\n", r: "\r", t: "\t" };

/** Turns text whose lines end in `\n` into tokens, one at a time. */
export class Lexer {
  /** Whether it has reported an error. Syntax errors after that are probably caused by it. */
  failed = false;
  readonly #source: SourceFile;
  readonly #report: Reporter;
  #at = 0;
  #last: Token | undefined;

  constructor(source: SourceFile, report: Reporter) {
    this.#source = source;
    this.#report = report;
  }

  next(): Token {
    const previous = this.#last;
    this.#last = this.#scan();
    if (previous?.kind === "doc") this.#checkAfterDoc(previous, this.#last);
    return this.#last;
  }

  #scan(): Token {
    while (this.#at < this.#source.text.length && !this.#report.isFull) {
      const start = this.#at;
      if (this.#match(SPACE)) continue;
      const comment = this.#match(COMMENT);
      if (comment) {
        if (/^\/{3}(?!\/)/.test(comment)) return this.#token("doc", comment.slice(3), start);
        continue;
      }
      const punctuation = this.#match(PUNCTUATION);
      if (punctuation) return this.#token(punctuation as Punctuation, punctuation, start);
      const identifier = this.#match(IDENTIFIER);
      if (identifier) return this.#token("identifier", identifier, start);
      const number = this.#match(NUMBER);
      if (number) return this.#token("number", number, start);
      if (this.#source.text[start] === '"') return this.#token("string", this.#string(), start);
      this.#stray(this.#match(STRAY), start);
    }
    return this.#token("end", "", this.#at);
  }

  #stray(text: string, start: number): void {
    if (text === "/*") {
      const close = this.#source.text.indexOf("*/", this.#at);
      this.#error("fi-0001", start, "FIDL has no /* */ comments", "start each line with //");
      this.#at = close < 0 ? this.#source.text.length : close + 2;
      return;
    }
    const [character = ""] = text;
    const point = (character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0");
    const shown = /[!-~]/.test(character) ? `"${character}"` : `U+${point}`;
    const help = character === "_" ? "a name starts with a letter" : undefined;
    this.#error("fi-0001", start, `the character ${shown} has no meaning here`, help);
  }

  #string(): string {
    const { text } = this.#source;
    const opening = this.#at++;
    let contents = "";
    for (;;) {
      const start = this.#at;
      const character = text[start];
      if (character === undefined || character === "\n") {
        const [code, what] = character ? (["fi-0002", "line"] as const) : (["fi-0007", "file"] as const);
        this.#error(code, opening, `the ${what} ends inside a string`, "close the string; write a line break as \\n");
        return contents;
      }
      this.#at++;
      if (character === '"') return contents;
      if (character < " ")
        this.#error("fi-0184", start, "a string holds a raw control character", "write it as an escape");
      contents += character === "\\" ? this.#escape(start) : character;
    }
  }

  #escape(start: number): string {
    const letter = this.#source.text[this.#at] ?? "\n";
    if (letter === "\n") return "";
    this.#at++;
    if (letter === "u") return this.#unicodeEscape(start) ?? "";
    const help = 'the escapes are \\\\, \\", \\n, \\r, \\t and \\u{...}';
    return ESCAPES[letter] ?? this.#error("fi-0003", start, `\\${letter} is not an escape`, help) ?? "";
  }

  #unicodeEscape(start: number): string | undefined {
    const { text } = this.#source;
    if (text[this.#at] !== "{") return this.#error("fi-0185", start, "\\u needs braces, as in \\u{e9}");
    this.#at++;
    const digits = this.#match(HEX_DIGITS);
    const closing = text[this.#at] ?? '"';
    if (closing === '"') return this.#error("fi-0186", start, "the string ends before \\u{ is closed");
    if (closing !== "}") return this.#error("fi-0004", this.#at, `${JSON.stringify(closing)} is not a hex digit`);
    this.#at++;
    if (digits === "") return this.#error("fi-0187", start, "\\u{} needs at least one hex digit");
    if (digits.length > 6) return this.#error("fi-0188", start, "\\u{...} takes at most six hex digits");
    const point = Number.parseInt(digits, 16);
    if (point > 0x10ffff) return this.#error("fi-0189", start, `U+${digits} is above the last code point, U+10FFFF`);
    return String.fromCodePoint(point);
  }

  #checkAfterDoc(doc: Token, next: Token): void {
    if (next.kind === "end") this.#report.warning("fi-0028", doc, "nothing follows this doc comment");
    if (next.kind !== "doc") return;
    const between = this.#source.text.slice(doc.end, next.start);
    if (between.includes("//")) this.#report.warning("fi-0026", doc, "a plain comment interrupts this doc comment");
    if (/\n[ \t]*\n/.test(between)) this.#report.warning("fi-0027", doc, "a blank line interrupts this doc comment");
  }

  #match(pattern: RegExp): string {
    pattern.lastIndex = this.#at;
    const text = pattern.exec(this.#source.text)?.[0] ?? "";
    this.#at += text.length;
    return text;
  }

  #token(kind: Token["kind"], text: string, start: number): Token {
    return { kind, text, source: this.#source, start, end: this.#at };
  }

  #error(code: Code, start: number, message: string, help?: string): undefined {
    this.failed = true;
    this.#report.error(code, { source: this.#source, start, end: this.#at }, message, help);
  }
}
