import { type Grammar, Parser, precedenceOf } from "./parser.ts";
import type { Block, Expression, Statement } from "./syntax.ts";

const GRAMMAR: Grammar = {
  token:
    /(?<name>[A-Za-z_]\w*)|(?<number>\d+)|(?<string>"[^"\\\n]*(?:\\.[^"\\\n]*)*")|(?<symbol>[-+=!<>]=|&&|\|\||[-+=!<>()[\]{},.])/y,
  precedence: precedenceOf(["||"], ["&&"], ["==", "!="], ["<", "<=", ">", ">="], ["+", "-"]),
};

/** An escape, `$0x41`, `$name`, or `${name}` with perhaps `.member` or `[0]`. */
const SPECIAL = /\\(["$\\])|\$0x([0-9A-Fa-f]{2})|\$([A-Za-z_]\w*)|\$\{(\w+)(?:\.(\w+)|\[(\d+)\])?\}/g;

/** The parser of `BUILD.gn` and `.gni` files. */
export class GnParser extends Parser {
  constructor(text: string) {
    super(text, GRAMMAR);
  }

  protected statements(): Statement[] {
    if (this.accept("if")) return [this.#if()];
    if (this.accept("foreach")) {
      this.expect("(");
      const names = [this.name()];
      this.expect(",");
      const [list = { type: "unknown" }] = this.listUntil(")", () => this.binary());
      return [{ type: "for", names, list, body: this.#block() }];
    }
    if (this.peek().kind !== "name") this.fail("an assignment or a call");
    const target = this.operand();
    if (target.type === "call") return [{ type: "expression", value: target }];
    const operator = ["=", "+=", "-="].find((each) => this.accept(each)) ?? this.fail('"=" or "("');
    return [{ type: "assign", target, operator: operator.slice(0, -1), value: this.binary() }];
  }

  protected operator(): string {
    return this.peek().text;
  }

  protected operand(): Expression {
    const { kind, text, offset } = this.peek();
    if (kind === "number") return this.number();
    if (kind === "string") return stringOf(this.take().text.slice(1, -1));
    if (this.accept("!") || this.accept("-"))
      return { type: "unary", operator: text, operand: this.nested(() => this.operand()) };
    if (this.accept("[")) return { type: "list", items: this.listUntil("]", () => this.binary()) };
    if (this.is("{")) return { type: "scope", body: this.#block() };
    if (this.accept("(")) return this.#until(")");
    if (this.accept("true") || this.accept("false")) return { type: "literal", value: text === "true" };
    if (kind !== "name") this.fail("a value");

    const name: Expression = { type: "name", name: this.name() };
    if (this.accept(".")) return { type: "member", object: name, name: this.name() };
    if (this.accept("[")) return { type: "index", object: name, index: this.#until("]") };
    if (!this.accept("(")) return name;
    const args = this.listUntil(")", () => ({ value: this.binary() }));
    return { type: "call", callee: name, args, body: this.is("{") ? this.#block() : undefined, offset };
  }

  #until(close: string): Expression {
    const inner = this.binary();
    this.expect(close);
    return inner;
  }

  #if(): Statement {
    this.expect("(");
    const [test, yes] = [this.#until(")"), this.#block()];
    const no = !this.accept("else") ? [] : this.accept("if") ? [this.nested(() => this.#if())] : this.#block();
    return { type: "if", test, yes, no };
  }

  #block(): Block {
    this.expect("{");
    const statements: Statement[] = [];
    while (!this.accept("}")) statements.push(...this.nested(() => this.statements()));
    return statements;
  }
}

function stringOf(text: string): Expression {
  const parts: Expression[] = [];
  const literal = (value: string): Expression => ({ type: "literal", value });
  let end = 0;
  for (const { 0: whole, 1: escaped, 2: hex, 3: bare, 4: braced, 5: member, 6: position, index } of text.matchAll(
    SPECIAL,
  )) {
    parts.push(literal(text.slice(end, index)));
    end = index + whole.length;
    const object: Expression = { type: "name", name: bare ?? braced ?? "" };
    if (escaped ?? hex) parts.push(literal(escaped ?? String.fromCharCode(Number.parseInt(hex ?? "", 16))));
    else if (member) parts.push({ type: "member", object, name: member });
    else parts.push(position ? { type: "index", object, index: { type: "literal", value: Number(position) } } : object);
  }
  return end === 0 ? literal(text) : { type: "template", parts: [...parts, literal(text.slice(end))] };
}
