import { type Grammar, Parser, precedenceOf } from "./parser.ts";
import type { Argument, Block, Clause, Expression, Loop, Parameter, Statement } from "./syntax.ts";

const STRING = ['"""', "'''"]
  .map((quotes) => String.raw`${quotes}(?:[^\\]|\\[^])*?${quotes}`)
  .concat(['"', "'"].map((quote) => String.raw`${quote}[^${quote}\\\n]*(?:\\[^][^${quote}\\\n]*)*${quote}`))
  .join("|");

const GRAMMAR: Grammar = {
  token: new RegExp(
    String.raw`(?<string>[rb]{0,2}(?:${STRING}))|(?<name>[A-Za-z_]\w*)|(?<number>\d[\w.]*)` +
      String.raw`|(?<symbol>\*\*|(?://|<<|>>|[-+*/%&|^=!<>])=?|[~()[\]{},.:;])`,
    "y",
  ),
  precedence: precedenceOf(
    ["or"],
    ["and"],
    ["==", "!=", "<", "<=", ">", ">=", "in", "not in"],
    ...[["|"], ["^"], ["&"], ["<<", ">>"], ["+", "-"], ["*", "/", "//", "%"]],
  ),
};

const AND = GRAMMAR.precedence.get("and");
const CONSTANTS = new Map([
  ["True", true],
  ["False", false],
  ["None", null],
]);
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", "\n": "" };

/** The parser of `BUILD.bazel` and `.bzl` files. */
export class StarlarkParser extends Parser {
  constructor(text: string) {
    super(text, GRAMMAR);
  }

  protected statements(): Statement[] {
    const { indent = 0 } = this.peek();
    if (this.accept("if")) return [this.#if(indent)];
    if (this.accept("for")) return [{ type: "for", ...this.#loop(() => this.#tuple()), body: this.#block(indent) }];
    if (!this.accept("def")) return this.#line();
    const name = this.name();
    this.expect("(");
    const parameters = this.listUntil(")", () => this.#parameter());
    return [{ type: "def", name, parameters, body: this.#block(indent) }];
  }

  protected operator(): string | undefined {
    if (this.#isLineOver) return undefined;
    return this.is("not") && this.peek(1).text === "in" ? "not in" : this.peek().text;
  }

  protected operand(): Expression {
    const { text, offset } = this.peek();
    if (this.accept("not")) return { type: "unary", operator: "!", operand: this.binary(AND) };
    if (["-", "+", "~"].some((sign) => this.accept(sign)))
      return { type: "unary", operator: text, operand: this.nested(() => this.operand()) };
    let object = this.#atom();
    for (let links = 0; !this.#isLineOver; this.limit(++links)) {
      if (this.accept(".")) object = { type: "member", object, name: this.name() };
      else if (this.accept("[")) object = this.#subscript(object);
      else if (this.accept("("))
        object = { type: "call", callee: object, args: this.listUntil(")", () => this.#argument()), offset };
      else break;
    }
    return object;
  }

  get #isLineOver(): boolean {
    return this.peek().indent !== undefined;
  }

  #line(): Statement[] {
    const statements: Statement[] = [];
    do {
      if (!this.accept("pass")) statements.push(this.#simple());
    } while (this.accept(";") && !this.#isLineOver);
    return this.#isLineOver ? statements : this.fail("the end of the line");
  }

  #simple(): Statement {
    for (const type of ["return", "continue", "break"] as const) {
      if (this.accept(type)) return { type, value: this.#isLineOver || this.is(";") ? undefined : this.#tuple() };
    }
    const target = this.#tuple();
    if (this.#isLineOver || this.peek().kind !== "symbol" || !this.peek().text.endsWith("="))
      return { type: "expression", value: target };
    return { type: "assign", target, operator: this.take().text.slice(0, -1), value: this.#tuple() };
  }

  #if(indent: number): Statement {
    const [test, yes] = [this.#expression(), this.#block(indent)];
    const continues = (keyword: string): boolean => this.peek().indent === indent && this.accept(keyword);
    const no = continues("elif") ? [this.nested(() => this.#if(indent))] : continues("else") ? this.#block(indent) : [];
    return { type: "if", test, yes, no };
  }

  /** `outer` is the indentation of the line that opens the block. */
  #block(outer: number): Block {
    this.expect(":");
    if (!this.#isLineOver) return this.#line();
    const statements: Statement[] = [];
    const isInside = (): boolean => (this.peek().indent ?? 0) > outer;
    if (!isInside()) this.fail("an indented line");
    while (isInside()) statements.push(...this.nested(() => this.statements()));
    return statements;
  }

  #loop(list: () => Expression): Loop {
    const names: string[] = [];
    while (!this.accept("in")) if (!["(", ")", ","].some((symbol) => this.accept(symbol))) names.push(this.name());
    return { names, list: list() };
  }

  #parameter(): Parameter {
    const spread = (["**", "*"] as const).find((stars) => this.accept(stars)) ?? "";
    // A bare `*` only says that the rest are given by name.
    const name = spread === "*" && this.is(",") ? "" : this.name();
    return { name, spread, fallback: this.accept("=") ? this.#expression() : undefined };
  }

  #argument(): Argument {
    const isNamed = this.peek().kind === "name" && this.peek(1).text === "=";
    const name = isNamed || this.is("*") || this.is("**") ? this.take().text : undefined;
    if (isNamed) this.take();
    return { name, value: this.#expression() };
  }

  /** A tuple is read as a list. */
  #tuple(): Expression {
    const first = this.#expression();
    if (!this.is(",")) return first;
    const items = [first];
    while (this.accept(",") && !this.#isLineOver && !this.is(")") && !this.is("=")) items.push(this.#expression());
    return { type: "list", items };
  }

  #expression(): Expression {
    return this.nested(() => {
      if (this.accept("lambda")) {
        this.listUntil(":", () => this.#parameter());
        this.#expression();
        return { type: "unknown" };
      }
      const yes = this.binary();
      if (this.#isLineOver || !this.accept("if")) return yes;
      const test = this.binary();
      this.expect("else");
      return { type: "conditional", test, yes, no: this.#expression() };
    });
  }

  #atom(): Expression {
    const { kind, text } = this.peek();
    if (kind === "number") return this.number();
    if (kind === "string") return { type: "literal", value: unquote(this.take().text) };
    if (this.accept("[")) return this.#list();
    if (this.accept("{")) return this.#dict();
    if (this.accept("(")) {
      const inner: Expression = this.is(")") ? { type: "list", items: [] } : this.#tuple();
      this.expect(")");
      return inner;
    }
    const name = kind === "name" ? this.name() : this.fail("a value");
    const value = CONSTANTS.get(text);
    return value === undefined ? { type: "name", name } : { type: "literal", value };
  }

  #list(): Expression {
    let clauses: Clause[] = [];
    const items = this.listUntil("]", () => {
      const item = this.#expression();
      clauses = this.#clauses();
      return item;
    });
    return clauses.length > 0 && items[0]
      ? { type: "comprehension", item: items[0], clauses }
      : { type: "list", items };
  }

  #dict(): Expression {
    let clauses: Clause[] = [];
    const entries = this.listUntil("}", () => {
      const key = this.#expression();
      this.expect(":");
      const entry = [key, this.#expression()] as const;
      clauses = this.#clauses();
      return entry;
    });
    return clauses.length > 0 ? { type: "unknown" } : { type: "dict", entries };
  }

  #clauses(): Clause[] {
    const clauses: Clause[] = [];
    for (; ; this.limit(clauses.length)) {
      if (this.accept("for")) clauses.push(this.#loop(() => this.binary()));
      else if (clauses.length > 0 && this.accept("if")) clauses.push({ test: this.binary() });
      else return clauses;
    }
  }

  #subscript(object: Expression): Expression {
    const index = this.is(":") ? undefined : this.#tuple();
    const isSlice = this.is(":");
    while (this.accept(":")) if (!this.is(":") && !this.is("]")) this.#expression();
    this.expect("]");
    return index && !isSlice ? { type: "index", object, index } : { type: "unknown" };
  }
}

function unquote(token: string): string {
  const [, prefix = "", quotes = ""] = /^([rb]*)("""|'''|"|')/.exec(token) ?? [];
  const inner = token.slice(prefix.length + quotes.length, -quotes.length);
  return prefix.includes("r") ? inner : inner.replace(/\\(.)/gs, (_, escaped: string) => ESCAPES[escaped] ?? escaped);
}
