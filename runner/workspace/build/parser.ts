// The tokens and expressions that GN and Starlark have in common.
import { type Block, BuildFileError, type Expression, type Statement } from "./syntax.ts";

/** The same as a manifest's. */
export const MAX_NESTING = 128;

export interface Token {
  readonly kind: "name" | "number" | "string" | "symbol" | "end";
  readonly text: string;
  readonly offset: number;
  /** Set if it starts a line outside any brackets: how far that line is indented. */
  readonly indent: number | undefined;
}

export interface Grammar {
  /** Sticky, with the groups `name`, `number`, `string` and `symbol`. */
  readonly token: RegExp;
  /** Of the binary operators. A higher number binds tighter. */
  readonly precedence: ReadonlyMap<string, number>;
}

const SPACE = /[ \t\f\r\n]+|\\\r?\n|#[^\r\n]*/y;

export abstract class Parser {
  readonly #text: string;
  readonly #grammar: Grammar;
  #position = 0;
  #brackets = 0;
  #depth = 0;
  /** Tokens that have been looked at and not yet taken. */
  readonly #ahead: Token[] = [];

  constructor(text: string, grammar: Grammar) {
    this.#text = text;
    this.#grammar = grammar;
  }

  /** After an error, `statements` has those that came before it. */
  parseFile(): { statements: Block; error?: BuildFileError } {
    const statements: Statement[] = [];
    try {
      while (this.peek().kind !== "end") statements.push(...this.statements());
      return { statements };
    } catch (error) {
      if (!(error instanceof BuildFileError)) throw error;
      return { statements, error };
    }
  }

  /** One statement, or all those of one line. */
  protected abstract statements(): Statement[];
  /** An expression with no binary operator. */
  protected abstract operand(): Expression;
  /** The binary operator that comes next, if one does. */
  protected abstract operator(): string | undefined;

  protected binary(lowest = 0): Expression {
    return this.nested(() => {
      let left = this.operand();
      for (let length = 0; ; length++) {
        const operator = this.operator() ?? "";
        const precedence = this.#grammar.precedence.get(operator);
        if (precedence === undefined || precedence <= lowest) return left;
        this.limit(length);
        for (const _word of operator.split(" ")) this.take();
        left = { type: "binary", operator, left, right: this.binary(precedence) };
      }
    });
  }

  /** Items with commas between them, up to and including `close`. The last may have a comma too. */
  protected listUntil<T>(close: string, item: () => T): T[] {
    const items: T[] = [];
    while (!this.accept(close)) {
      items.push(item());
      if (!this.is(close)) this.expect(",", `"," or "${close}"`);
    }
    return items;
  }

  protected number(): Expression {
    const { text } = this.take();
    const value = Number(text);
    return { type: "literal", value: Number.isSafeInteger(value) || !/^\d+$/.test(text) ? value : BigInt(text) };
  }

  protected name(): string {
    return this.peek().kind === "name" ? this.take().text : this.fail("a name");
  }

  protected nested<T>(parse: () => T): T {
    this.#depth++;
    this.limit(0);
    const result = parse();
    this.#depth--;
    return result;
  }

  /** A chain such as `a + b + c` or `a.b.c` nests to the left, once for each link. */
  protected limit(links: number): void {
    if (this.#depth + links > MAX_NESTING)
      throw new BuildFileError(`it is nested more than ${MAX_NESTING} levels deep`, this.peek().offset);
  }

  protected peek(distance = 0): Token {
    while (this.#ahead.length <= distance) this.#ahead.push(this.#read());
    return this.#ahead[distance] as Token;
  }

  protected take(): Token {
    this.peek();
    return this.#ahead.shift() as Token;
  }

  protected is(text: string): boolean {
    return this.peek().text === text;
  }

  protected accept(text: string): boolean {
    return this.is(text) && Boolean(this.take());
  }

  protected expect(text: string, what = `"${text}"`): void {
    if (!this.accept(text)) this.fail(what);
  }

  protected fail(expected: string): never {
    const { kind, text, offset } = this.peek();
    const found = kind === "end" ? "the end of the file" : kind === "string" ? "a string" : `"${text}"`;
    throw new BuildFileError(`expected ${expected}, but found ${found}`, offset);
  }

  #read(): Token {
    let lineStart = this.#position === 0 ? 0 : undefined;
    for (let space = this.#match(SPACE); space; space = this.#match(SPACE)) {
      const newline = Math.max(space[0].lastIndexOf("\n"), space[0].lastIndexOf("\r"));
      if (newline >= 0 && !space[0].startsWith("\\")) lineStart = space.index + newline + 1;
    }
    const offset = this.#position;
    if (offset === this.#text.length) return { kind: "end", text: "", offset, indent: 0 };
    const match = this.#match(this.#grammar.token);
    if (!match) {
      const character = this.#text.charAt(offset);
      throw new BuildFileError(/["']/.test(character) ? "a string is not closed" : `unexpected "${character}"`, offset);
    }
    const [text] = match;
    const { name, number, string } = match.groups ?? {};
    const indent = lineStart === undefined || this.#brackets > 0 ? undefined : offset - lineStart;
    if ("([{".includes(text)) this.#brackets++;
    else if (")]}".includes(text)) this.#brackets--;
    return { kind: string ? "string" : name ? "name" : number ? "number" : "symbol", text, offset, indent };
  }

  #match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#position;
    const match = pattern.exec(this.#text);
    if (match) this.#position = pattern.lastIndex;
    return match;
  }
}

/** `levels` lists the operators from those that bind loosest. */
export function precedenceOf(...levels: (readonly string[])[]): ReadonlyMap<string, number> {
  return new Map(levels.flatMap((operators, level) => operators.map((operator) => [operator, level + 1] as const)));
}
