import type { SourceFile } from "../../../source/index.ts";
import { isIdentifier } from "../names.ts";
import { type Code, MAX_NESTING, type Reporter } from "../reporter.ts";
import { type Reference, type Span, textOf } from "./ast.ts";
import { Lexer, type Token } from "./lexer.ts";
import { RETIRED } from "./retired.ts";

/** Unwinds to the nearest list of declarations or members, once the fault has been reported. */
const ABANDON = Symbol("syntax error");

/** The parser's position among the tokens. It also reports syntax errors and recovers from them. */
export class Cursor {
  token: Token;
  readonly #lexer: Lexer;
  readonly #report: Reporter;
  #previous: Token;
  #braces = 0;
  #nesting = 0;

  constructor(source: SourceFile, report: Reporter) {
    this.#lexer = new Lexer(source, report);
    this.#report = report;
    this.token = this.#lexer.next();
    this.#previous = this.token;
  }

  at(kind: Token["kind"]): boolean {
    return this.token.kind === kind;
  }

  /** No word is reserved, so a keyword is an identifier in the right place. */
  atWord(...words: readonly string[]): boolean {
    return this.token.kind === "identifier" && words.includes(this.token.text);
  }

  advance(): Token {
    const { token } = this;
    if (token.kind === "{") this.#braces++;
    if (token.kind === "}") this.#braces--;
    this.#previous = token;
    this.token = this.#lexer.next();
    return token;
  }

  accept(kind: Token["kind"]): Token | undefined {
    return this.at(kind) ? this.advance() : undefined;
  }

  acceptWord(word: string): Token | undefined {
    return this.atWord(word) ? this.advance() : undefined;
  }

  expect(kind: Token["kind"], help?: string): Token {
    return this.accept(kind) ?? this.unexpected("fi-0008", kind === "identifier" ? "a name" : `"${kind}"`, help);
  }

  expectWord(word: string, help?: string): Token {
    return this.acceptWord(word) ?? this.unexpected("fi-0009", `"${word}"`, help);
  }

  identifier(): Token {
    const token = this.expect("identifier");
    if (!isIdentifier(token.text)) this.fail("fi-0010", token, `the name "${token.text}" may not end in an underscore`);
    return token;
  }

  /** A dotted name, whose first part the caller may already have taken. */
  reference(first = this.identifier()): Reference {
    const parts = [first.text];
    while (this.accept(".")) parts.push(this.identifier().text);
    return { kind: "reference", parts, span: this.spanFrom(first) };
  }

  /** From `first` to the last token taken. */
  spanFrom({ source, start }: Span): Span {
    return { source, start, end: this.#previous.end };
  }

  /** Reports an error after which parsing can continue. */
  error(code: Code, span: Span, message: string, help?: string): void {
    if (!this.#lexer.failed) this.#report.error(code, span, message, help);
  }

  fail(code: Code, span: Span, message: string, help?: string): never {
    this.error(code, span, message, help);
    throw ABANDON;
  }

  unexpected(code: Code, expected: string, help?: string): never {
    const { token } = this;
    const retired = token.kind === "[" ? RETIRED.attribute : token.kind === "?" ? RETIRED.optional : undefined;
    return this.fail(code, token, `expected ${expected}, found ${describe(token)}`, retired ?? help);
  }

  nested<T>(parse: () => T): T {
    if (this.#nesting === MAX_NESTING) {
      this.fail("limit", this.token, `types or constants are nested deeper than the limit of ${MAX_NESTING}`);
    }
    this.#nesting++;
    try {
      return parse();
    } finally {
      this.#nesting--;
    }
  }

  /** Parses one item and its semicolon. */
  statement<T>(parse: () => T): T | undefined {
    return this.attempt(() => {
      const item = parse();
      if (!this.accept(";")) this.#missingSemicolon();
      return item;
    });
  }

  /** On a syntax error, skips the rest of the declaration or member and returns undefined. */
  attempt<T>(parse: () => T): T | undefined {
    const braces = this.#braces;
    try {
      return parse();
    } catch (error) {
      if (error !== ABANDON) throw error;
      while (!this.at("end")) {
        if (this.#braces <= braces && (this.accept(";") || (braces > 0 && this.at("}")))) break;
        this.advance();
      }
      this.#braces = braces;
      return undefined;
    }
  }

  /** Parses `{ item; item; }`. */
  block<T>(parse: () => T): T[] {
    this.expect("{");
    const items: T[] = [];
    while (!this.accept("}")) {
      const item = this.statement(parse);
      if (item !== undefined) items.push(item);
      else if (this.at("end")) throw ABANDON;
    }
    return items;
  }

  /** At the end of a line, the next item most likely follows, so parsing goes on as if the semicolon were there. */
  #missingSemicolon(): void {
    const { source, end } = this.#previous;
    const endsLine = this.at("end") || source.text.slice(end, this.token.start).includes("\n");
    if (!endsLine) this.expect(";");
    this.error("fi-0008", { source, start: end, end: end + 1 }, `expected ";", found ${describe(this.token)}`);
  }
}

function describe(token: Token): string {
  if (token.kind === "end") return "the end of the file";
  if (token.kind === "doc") return "a doc comment";
  return token.kind === "string" ? "a string" : `"${textOf(token).slice(0, 60)}"`;
}
