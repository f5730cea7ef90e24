import {
  type Attribute,
  type Compose,
  type Method,
  type Modifier,
  type Protocol,
  type TypeConstructor,
  textOf,
} from "./ast.ts";
import type { Cursor } from "./cursor.ts";
import type { Token } from "./lexer.ts";
import {
  allowModifiers,
  MODIFIERS,
  OPENNESS,
  parseAttributes,
  parseModifier,
  parseModifiers,
  STRICTNESS,
} from "./parse-attributes.ts";
import { parseType } from "./parse-types.ts";
import { RETIRED } from "./retired.ts";

const MEMBER_FORMS = 'a member is "Method(...);", "Method(...) -> (...);", "-> Event(...);" or "compose Protocol;"';

export function parseProtocol(cursor: Cursor, attributes: readonly Attribute[]): Protocol {
  const modifiers = parseModifiers(cursor);
  cursor.expectWord("protocol");
  allowModifiers(cursor, modifiers, OPENNESS, "a protocol");
  const name = cursor.identifier();
  const members = cursor.block(() => parseMember(cursor));
  return { kind: "protocol", name: name.text, span: name, attributes, modifiers, members };
}

function parseMember(cursor: Cursor): Method | Compose {
  const attributes = parseAttributes(cursor);
  const modifiers: Modifier[] = [];
  while (cursor.at("identifier")) {
    const word = cursor.identifier();
    if (isModifier(cursor, word, modifiers)) {
      modifiers.push(parseModifier(cursor, word));
    } else if (word.text === "compose" && modifiers.length === 0 && !cursor.at("(")) {
      const protocol = cursor.reference();
      return { kind: "compose", name: protocol.parts.join("."), span: protocol.span, attributes, protocol };
    } else {
      if (!cursor.at("(")) cursor.unexpected("fi-0020", `"(" after ${word.text}`, MEMBER_FORMS);
      allowModifiers(cursor, modifiers, STRICTNESS, "a method");
      return { kind: "method", name: word.text, span: word, attributes, modifiers, ...parseSignature(cursor) };
    }
  }
  if (!cursor.accept("->")) cursor.unexpected("fi-0020", "a method, an event or compose", MEMBER_FORMS);
  allowModifiers(cursor, modifiers, STRICTNESS, "an event");
  const name = cursor.identifier();
  const response = parsePayload(cursor);
  return { kind: "method", interaction: "event", name: name.text, span: name, attributes, modifiers, response };
}

/** `strict(` opens a modifier's arguments, so no method has that name; but one may be called `open`. */
function isModifier(cursor: Cursor, { text }: Token, earlier: readonly Modifier[]): boolean {
  if (STRICTNESS.some((word) => word === text)) return true;
  return earlier.length > 0 && MODIFIERS.some((word) => word === text) && !cursor.at("(");
}

function parseSignature(
  cursor: Cursor,
): Pick<Method, "interaction" | "request" | "response" | "responseSpan" | "error"> {
  const request = parsePayload(cursor);
  if (!cursor.accept("->")) return { interaction: "oneway", request };
  const opening = cursor.token;
  const response = parsePayload(cursor);
  const responseSpan = cursor.spanFrom(opening);
  const error = cursor.acceptWord("error") && parseType(cursor);
  return { interaction: "twoway", request, response, responseSpan, error };
}

function parsePayload(cursor: Cursor): TypeConstructor | undefined {
  cursor.expect("(");
  if (cursor.accept(")")) return undefined;
  const type = parseType(cursor);
  const [first] = "attributes" in type.layout ? type.layout.attributes : [];
  if (first && textOf(first.span).startsWith("///")) {
    cursor.error("fi-0024", first.span, "a doc comment cannot go on a payload", "put it before the method or a member");
  }
  cursor.expect(")", cursor.at("identifier") ? RETIRED.parameters : undefined);
  return type;
}
