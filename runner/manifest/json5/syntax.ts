// The syntax tree of a JSON5 text that is already known to be well formed: every token's place, and every comment.
import { createRequire } from "node:module";
import type * as Momoa from "@humanwhocodes/momoa";
import type Json5 from "json5";

const require = createRequire(import.meta.url);

let parse: typeof Json5.parse | undefined;

export interface Token {
  readonly type: Momoa.TokenType;
  readonly text: string;
  readonly start: number;
  /** The comments between the token before and this one. */
  readonly comments: readonly Token[];
}

/** A value: one token, or everything from an opening bracket to its `close`. */
export interface SyntaxNode {
  readonly token: Token;
  readonly items: readonly SyntaxItem[];
  readonly close?: Token;
}

/** An element of an array, or a member of an object. */
export interface SyntaxItem {
  readonly key?: { readonly name: string; readonly token: Token; readonly colon: Token };
  readonly value: SyntaxNode;
  readonly comma?: Token;
}

export interface SyntaxTree {
  readonly root: SyntaxNode;
  readonly closingComments: readonly Token[];
}

/** What a JSON5 text says. Throws json5's `SyntaxError`. */
export function evaluate(text: string): unknown {
  parse ??= require("json5/lib/parse.js") as typeof Json5.parse;
  if (!/[\u2028\u2029]/.test(text)) return parse(text);
  // json5 prints a warning of its own for these two characters in a string, where they are legal.
  const { warn } = console;
  console.warn = () => {};
  try {
    return parse(text);
  } finally {
    console.warn = warn;
  }
}

/** Built from momoa's tokens, because its parser refuses keys such as `null` that JSON5 allows. */
export function syntaxTreeOf(text: string): SyntaxTree {
  const { tokens, closingComments } = tokenize(text);
  let position = 0;

  function take(): Token {
    const token = tokens[position++];
    if (!token) throw new Error("json5 and momoa disagree about where a value ends");
    return token;
  }

  function readValue(): SyntaxNode {
    const token = take();
    if (token.type !== "LBrace" && token.type !== "LBracket") return { token, items: [] };
    const items: SyntaxItem[] = [];
    while (tokens[position]?.type !== "RBrace" && tokens[position]?.type !== "RBracket") {
      const key = token.type === "LBrace" ? readKey() : undefined;
      const value = readValue();
      items.push({ key, value, comma: tokens[position]?.type === "Comma" ? take() : undefined });
    }
    return { token, items, close: take() };
  }

  function readKey(): SyntaxItem["key"] {
    const token = take();
    return { name: keyName(token), token, colon: take() };
  }

  return { root: readValue(), closingComments };
}

function keyName({ type, text }: Token): string {
  if (text.includes("\\")) return Object.keys(evaluate(`{${text}:0}`) as object).join();
  return type === "String" ? text.slice(1, -1) : text;
}

function tokenize(text: string): { tokens: Token[]; closingComments: Token[] } {
  // Loaded on first need: a manifest with no faults is checked without it.
  const momoa = require("@humanwhocodes/momoa") as typeof Momoa;
  // Three things that momoa misreads become things of the same length that it reads well.
  const masked = text
    .replace(/[\u2028\u2029]/g, "\n")
    .replace(/[\ud800-\udfff]/g, "_")
    .replace(/(?<=^|[\s:,[/])[+-]\./g, "0.");
  const tokens: Token[] = [];
  let comments: Token[] = [];
  for (const { type, loc } of momoa.tokenize(masked, { mode: "json5" })) {
    const token = { type, text: text.slice(loc.start.offset, loc.end.offset), start: loc.start.offset };
    if (type === "LineComment" || type === "BlockComment") {
      comments.push({ ...token, comments: [] });
    } else {
      tokens.push({ type, text: token.text, start: token.start, comments });
      comments = [];
    }
  }
  return { tokens, closingComments: comments };
}
