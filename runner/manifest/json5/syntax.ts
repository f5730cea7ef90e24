// The syntax tree of a JSON5 text that is already known to be well formed: every token's place, and every comment.
import parse from "json5/lib/parse.js";

export interface Token {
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

/** Parses JSON5 text. Throws json5's `SyntaxError`. */
export function evaluate(text: string): unknown {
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

// One step of a scan: white space, and then a comment, a quote, a mark, or a bare word or number.
const TOKEN = /\s*(\/\/.*|\/\*[\s\S]*?\*\/|["'{}[\]:,]|[^\s{}[\]:,/]+)/y;
const NONE: readonly never[] = [];

/** The text must be well formed, which leaves nothing to do but find where each token ends. */
export function syntaxTreeOf(text: string): SyntaxTree {
  let next = tokenAt(text, 0);

  function take(): Token {
    const token = next;
    if (token.text === "") throw new Error("the text ends inside a value");
    next = tokenAt(text, token.start + token.text.length);
    return token;
  }

  function readValue(): SyntaxNode {
    const token = take();
    if (token.text !== "{" && token.text !== "[") return { token, items: NONE };
    const items: SyntaxItem[] = [];
    while (next.text !== "}" && next.text !== "]") {
      const key = token.text === "{" ? readKey() : undefined;
      const value = readValue();
      items.push({ key, value, comma: next.text === "," ? take() : undefined });
    }
    return { token, items, close: take() };
  }

  function readKey(): SyntaxItem["key"] {
    const token = take();
    return { name: keyName(token), token, colon: take() };
  }

  const root = readValue();
  return { root, closingComments: next.comments };
}

function keyName({ text }: Token): string {
  if (text.includes("\\")) return Object.keys(evaluate(`{${text}:0}`) as object).join();
  return isQuote(text[0]) ? text.slice(1, -1) : text;
}

/** The first token from an offset on. At the end of the text, it is empty. */
function tokenAt(source: string, offset: number): Token {
  let comments: Token[] | undefined;
  TOKEN.lastIndex = offset;
  for (;;) {
    const text = TOKEN.exec(source)?.[1] ?? "";
    const start = text === "" ? source.length : TOKEN.lastIndex - text.length;
    if (text[0] !== "/")
      return { text: isQuote(text) ? stringAt(source, start) : text, start, comments: comments ?? NONE };
    comments ??= [];
    comments.push({ text, start, comments: NONE });
  }
}

export function isQuote(char: string | undefined): boolean {
  return char === '"' || char === "'";
}

/** A loop, because a pattern would overflow its stack on a string of millions of escapes. */
export function stringAt(source: string, start: number): string {
  let end = start + 1;
  while (end < source.length && source[end] !== source[start]) end += source[end] === "\\" ? 2 : 1;
  return source.slice(start, end + 1);
}
