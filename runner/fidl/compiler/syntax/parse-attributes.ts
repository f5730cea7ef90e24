// Constants, and the two things that are built of them: attributes and modifiers.
import { type Argument, type Attribute, type Constant, type Literal, type Modifier, textOf } from "./ast.ts";
import type { Cursor } from "./cursor.ts";
import type { Token } from "./lexer.ts";

export const STRICTNESS = ["strict", "flexible"] as const;
export const OPENNESS = ["closed", "ajar", "open"] as const;
export const MODIFIERS = [...STRICTNESS, ...OPENNESS, "resource"] as const;

export function acceptLiteral(cursor: Cursor): Literal | undefined {
  const type = cursor.at("string") ? "string" : cursor.at("number") ? "numeric" : "bool";
  if (type === "bool" && !cursor.atWord("true", "false")) return undefined;
  const token = cursor.advance();
  return { kind: "literal", type, text: token.text, span: token };
}

export function parseConstant(cursor: Cursor): Constant {
  const start = cursor.token;
  const first = parseOperand(cursor);
  if (!cursor.at("|")) return first;
  const operands = [first];
  while (cursor.accept("|")) operands.push(parseOperand(cursor));
  return { kind: "or", operands, span: cursor.spanFrom(start) };
}

function parseOperand(cursor: Cursor): Constant {
  const literal = acceptLiteral(cursor);
  if (literal) return literal;
  if (cursor.at("identifier")) return cursor.reference();
  if (!cursor.accept("(")) cursor.unexpected("fi-0007", "a value");
  const inner = cursor.nested(() => parseConstant(cursor));
  cursor.expect(")");
  return inner;
}

export function parseAttributes(cursor: Cursor): Attribute[] {
  const attributes = cursor.at("doc") ? [parseDocComment(cursor)] : [];
  for (let at = cursor.accept("@"); at; at = cursor.accept("@")) {
    attributes.push({ name: cursor.identifier().text, arguments: parseArguments(cursor), span: cursor.spanFrom(at) });
  }
  return attributes;
}

function parseDocComment(cursor: Cursor): Attribute {
  const start = cursor.token;
  let text = "";
  while (cursor.at("doc")) text += `${cursor.advance().text}\n`;
  const span = cursor.spanFrom(start);
  return { name: "doc", arguments: [{ value: { kind: "literal", type: "string", text, span }, span }], span };
}

function parseArguments(cursor: Cursor): Argument[] {
  const opening = cursor.accept("(");
  if (!opening) return [];
  if (cursor.accept(")"))
    cursor.fail("fi-0014", cursor.spanFrom(opening), "parentheses with no arguments", "remove them");
  const all: Argument[] = [];
  do {
    const argument = parseArgument(cursor);
    if (argument.name === undefined && (all.length > 0 || cursor.at(","))) {
      cursor.fail("fi-0015", argument.span, "where there are several arguments, each needs a name", "write name=value");
    }
    all.push(argument);
  } while (cursor.accept(","));
  cursor.expect(")");
  return all;
}

function parseArgument(cursor: Cursor): Argument {
  const first = parseConstant(cursor);
  if (cursor.at(")") || cursor.at(",")) return { value: first, span: first.span };
  if (!cursor.accept("=")) cursor.unexpected("fi-0007", '"=" or ")"');
  const name = textOf(first.span);
  if (first.kind !== "reference" || first.parts.length > 1) {
    cursor.fail("fi-0010", first.span, `${name} cannot be the name of an argument`);
  }
  return { name, value: parseConstant(cursor), span: cursor.spanFrom(first.span) };
}

/** Finishes a modifier whose word has been taken. */
export function parseModifier(cursor: Cursor, word: Token): Modifier {
  const given = parseArguments(cursor);
  const attributes = given.length > 0 ? [{ name: "available", arguments: given, span: cursor.spanFrom(word) }] : [];
  return { kind: "modifier", name: word.text, span: word, attributes };
}

export function parseModifiers(cursor: Cursor): Modifier[] {
  const modifiers: Modifier[] = [];
  while (cursor.atWord(...MODIFIERS)) modifiers.push(parseModifier(cursor, cursor.advance()));
  return modifiers;
}

export function allowModifiers(
  cursor: Cursor,
  given: readonly Modifier[],
  allowed: readonly string[],
  on: string,
): void {
  for (const { name, span } of given) {
    if (allowed.includes(name)) continue;
    const help = allowed.length > 0 ? `it takes only ${allowed.join(", ")}` : undefined;
    cursor.error("fi-0030", span, `"${name}" does not apply to ${on}`, help);
  }
}
