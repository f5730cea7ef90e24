import { parseInteger, UINT32_MAX } from "../numbers.ts";
import type {
  Attribute,
  Constant,
  Layout,
  Literal,
  Modifier,
  Reference,
  Span,
  TypeConstructor,
  TypedMember,
  ValueMember,
} from "./ast.ts";
import type { Cursor } from "./cursor.ts";
import {
  acceptLiteral,
  allowModifiers,
  parseAttributes,
  parseConstant,
  parseModifier,
  parseModifiers,
  STRICTNESS,
} from "./parse-attributes.ts";
import { RETIRED } from "./retired.ts";

const MODIFIERS_BY_LAYOUT: Readonly<Record<Layout["kind"], readonly string[]>> = {
  struct: ["resource"],
  table: ["resource"],
  union: [...STRICTNESS, "resource"],
  enum: STRICTNESS,
  bits: STRICTNESS,
};

export function isLayoutKind(word: string): word is Layout["kind"] {
  return Object.hasOwn(MODIFIERS_BY_LAYOUT, word);
}

/** What a type starts with. Only the next tokens tell whether `name` refers to a type or opens a layout. */
interface Head {
  readonly attributes: readonly Attribute[];
  readonly modifiers: readonly Modifier[];
  readonly name: Reference;
  readonly start: Span;
}

export function typeNaming(layout: TypeConstructor["layout"], span: Span): TypeConstructor {
  return { kind: "type", layout, parameters: [], constraints: [], span };
}

export function parseType(cursor: Cursor): TypeConstructor {
  return cursor.nested(() => {
    const start = cursor.token;
    const head = parseHead(cursor);
    let layout: Reference | Layout = head.name;
    let constraints: Constant[] | undefined;
    if (cursor.accept(":")) {
      // In `enum : X`, X is a subtype if a brace follows, and otherwise a constraint on a type called `enum`.
      const isList = cursor.at("<");
      const afterColon = parseConstraints(cursor);
      if (!isList && cursor.at("{")) layout = parseLayout(cursor, head, afterColon[0]);
      else constraints = afterColon;
    } else if (cursor.at("{")) {
      layout = parseLayout(cursor, head);
    }
    if (layout.kind === "reference") checkBareName(cursor, head);

    const parameters = constraints ? [] : parseParameters(cursor);
    for (let colon = cursor.accept(":"); colon; colon = cursor.accept(":")) {
      if (constraints) cursor.fail("fi-0163", colon, "a type has one list of constraints", "write them as :<a, b>");
      constraints = parseConstraints(cursor);
    }
    return { kind: "type", layout, parameters, constraints: constraints ?? [], span: cursor.spanFrom(start) };
  });
}

function parseHead(cursor: Cursor): Head {
  const attributes = parseAttributes(cursor);
  const start = cursor.token;
  if (!cursor.atWord(...STRICTNESS, "resource")) return { attributes, modifiers: [], name: cursor.reference(), start };
  const word = cursor.advance();
  // A type may itself be called `strict`.
  if (!cursor.at("identifier") && !cursor.at("("))
    return { attributes, modifiers: [], name: cursor.reference(word), start };
  const modifiers = [parseModifier(cursor, word), ...parseModifiers(cursor)];
  return { attributes, modifiers, name: cursor.reference(), start };
}

function checkBareName(cursor: Cursor, { attributes: [attribute], modifiers }: Head): void {
  allowModifiers(cursor, modifiers, [], "the name of a type");
  if (attribute) {
    cursor.fail("fi-0022", attribute.span, "an attribute cannot go on the name of a type", "put it before the member");
  }
}

function parseParameters(cursor: Cursor): (TypeConstructor | Literal)[] {
  return cursor.at("<") ? parseAngled(cursor, () => acceptLiteral(cursor) ?? parseType(cursor)) : [];
}

function parseConstraints(cursor: Cursor): Constant[] {
  return cursor.at("<") ? parseAngled(cursor, () => parseConstant(cursor)) : [parseConstant(cursor)];
}

function parseAngled<T>(cursor: Cursor, parseItem: () => T): T[] {
  cursor.expect("<");
  const items = [parseItem()];
  while (cursor.accept(",")) items.push(parseItem());
  cursor.expect(">");
  return items;
}

function parseLayout(cursor: Cursor, { attributes, modifiers, name, start }: Head, subtype?: Constant): Layout {
  if (subtype && subtype.kind !== "reference")
    cursor.fail("fi-0013", subtype.span, "a subtype must be the name of a type");
  const kind = name.parts.join(".");
  if (!isLayoutKind(kind)) {
    cursor.fail("fi-0012", name.span, `"${kind}" is not a kind of layout`, "write struct, table, union, enum or bits");
  }
  allowModifiers(cursor, modifiers, MODIFIERS_BY_LAYOUT[kind], `this ${kind}`);
  const common = { name: "", namingContext: [], origin: "inline", attributes, modifiers } as const;
  if (kind === "enum" || kind === "bits") {
    const members = cursor.block(() => parseValueMember(cursor, `${kind} member`));
    return {
      ...common,
      kind,
      subtype: subtype && typeNaming(subtype, subtype.span),
      members,
      span: cursor.spanFrom(start),
    };
  }
  if (subtype) cursor.fail("fi-0031", subtype.span, `a ${kind} has no subtype; only an enum or bits has`);
  const members = cursor.block(() => parseTypedMember(cursor, `${kind} member`));
  return { ...common, kind, members, span: cursor.spanFrom(start) };
}

function parseValueMember(cursor: Cursor, kind: ValueMember["kind"]): ValueMember {
  const attributes = parseAttributes(cursor);
  const name = cursor.identifier();
  cursor.expect("=", `each ${kind} needs a value`);
  return { kind, name: name.text, span: name, attributes, value: parseConstant(cursor) };
}

export function parseTypedMember(cursor: Cursor, kind: TypedMember["kind"]): TypedMember {
  const attributes = parseAttributes(cursor);
  const ordinal = kind === "table member" || kind === "union member" ? parseOrdinal(cursor) : 0;
  const name = cursor.identifier();
  if (ordinal > 0 && name.text === "reserved" && cursor.at(";")) {
    cursor.fail("fi-0209", name, '"reserved" is no longer part of FIDL', "remove the member: ordinals may have gaps");
  }
  if (cursor.at("<") || cursor.at(":")) {
    cursor.unexpected(
      "fi-0008",
      "a type",
      /^(string|vector|array|handle|request)$/.test(name.text) ? RETIRED.typeFirst : undefined,
    );
  }
  const type = parseType(cursor);
  const defaultValue = kind === "struct member" && cursor.accept("=") ? parseConstant(cursor) : undefined;
  return { kind, name: name.text, span: name, attributes, type, ordinal, defaultValue };
}

function parseOrdinal(cursor: Cursor): number {
  const token = cursor.accept("number") ?? cursor.unexpected("fi-0016", "an ordinal", 'write "1: name type;"');
  const ordinal = parseInteger(token.text);
  if (ordinal === undefined || ordinal < 0n || ordinal > UINT32_MAX) {
    cursor.fail("fi-0017", token, "an ordinal is a whole number from 1 to 2^32-1");
  }
  if (ordinal === 0n) cursor.fail("fi-0018", token, "ordinals start at 1");
  cursor.expect(":");
  return Number(ordinal);
}
