// The structure of a JSON5 text that may be half typed. It refuses nothing, and guesses where each part ends.
import type { ValuePath } from "./reader.ts";

/** A key or a value. A member that has no value yet has a `missing` one, where the value would be. */
export interface Part {
  readonly kind: "object" | "list" | "string" | "word" | "missing";
  readonly start: number;
  end: number;
  /** A word, or what is between a string's quotes. */
  readonly text: string;
  /** Whether its closing quote or bracket is there. */
  isClosed: boolean;
  readonly parent: Part | undefined;
  /** Set on the value of an object's member. */
  readonly key: Part | undefined;
  /** The offset of the comma after it. */
  comma: number | undefined;
  readonly parts: Part[];
}

// A string that is not closed ends with its line, and a comment with the text.
const TOKEN = /\/\/.*|\/\*[\s\S]*?(?:\*\/|$)|["'{}[\]:,]|[^\s"'{}[\]:,/]+/g;
const AFTER_STRING = /^(?:$|[\s,:\]}]|\/[/*])/;
const CLOSES = { "}": "object", "]": "list" } as const;

interface Token {
  readonly text: string;
  readonly start: number;
  readonly isClosed?: boolean;
}

/** The first value of the text, or a `missing` one. */
export function partsOf(text: string): Part {
  const tokens = tokensOf(text);
  const top = partOf("list", { text: "", start: 0 }, undefined, undefined);
  const open = [top];
  const close = (depth: number, end: number): void => {
    for (const part of open.splice(depth)) part.end = end;
  };
  for (let at = 0; at < tokens.length; at++) {
    let token = tokens[at] as Token;
    const container = open.at(-1) as Part;
    const parent = container === top ? undefined : container;
    if (token.text === "}" || token.text === "]") {
      const kind = CLOSES[token.text];
      const depth = open.findLastIndex((part) => part.kind === kind);
      if (depth < 1) continue;
      close(depth + 1, token.start);
      (open[depth] as Part).isClosed = true;
      close(depth, token.start + 1);
      continue;
    }
    if (token.text === "," || token.text === ":") {
      const last = container.parts.at(-1);
      if (last && token.text === ",") last.comma ??= token.start;
      continue;
    }
    const isKey = tokens[at + 1]?.text === ":";
    const opens = token.text === "{" || token.text === "[";
    // An entry where a key should be, or a key in a list, shows that the container was never closed.
    if (parent?.parent && (container.kind === "object" ? opens : isKey && !opens)) {
      close(open.length - 1, token.start);
      at--;
      continue;
    }
    let key: Part | undefined;
    if (container.kind === "object" && !opens) {
      key = partOf(kindOf(token), token, parent, undefined);
      const colon = isKey ? tokens[++at] : undefined;
      const next = colon && tokens[at + 1];
      if (!next || ",:}]".includes(next.text) || (tokens[at + 2]?.text === ":" && !"{[".includes(next.text))) {
        const missing = partOf("missing", { text: "", start: colon ? colon.start + 1 : key.end }, parent, key);
        if (colon) missing.end = next?.start ?? text.length;
        container.parts.push(missing);
        continue;
      }
      token = tokens[++at] as Token;
    }
    const part = partOf(kindOf(token), token, parent, key);
    container.parts.push(part);
    if (part.kind === "object" || part.kind === "list") open.push(part);
  }
  close(1, text.length);
  return top.parts[0] ?? partOf("missing", { text: "", start: 0 }, undefined, undefined);
}

function tokensOf(text: string): Token[] {
  const tokens: Token[] = [];
  TOKEN.lastIndex = 0;
  for (let match = TOKEN.exec(text); match; match = TOKEN.exec(text)) {
    const { 0: first, index: start } = match;
    if (first === '"' || first === "'") {
      let end = start + 1;
      while (end < text.length && !`${first}\r\n`.includes(text.charAt(end)))
        end += text[end] !== "\\" ? 1 : text.startsWith("\r\n", end + 1) ? 3 : 2;
      // Where a quote has been typed ahead of another string, the next quote opens that one.
      const isAhead = text[end] === first && !AFTER_STRING.test(text.slice(end + 1, end + 3));
      const cut = isAhead ? text.slice(start, end).search(/[\s,\]}]/) : -1;
      if (cut > 0) end = start + cut;
      const isClosed = text[end] === first;
      TOKEN.lastIndex = Math.min(isClosed ? end + 1 : end, text.length);
      tokens.push({ text: text.slice(start, TOKEN.lastIndex), start, isClosed });
    } else if (!first.startsWith("/")) tokens.push({ text: first, start });
  }
  return tokens;
}

function kindOf({ text, isClosed }: Token): Part["kind"] {
  if (isClosed !== undefined) return "string";
  return text === "{" ? "object" : text === "[" ? "list" : "word";
}

function partOf(kind: Part["kind"], token: Token, parent: Part | undefined, key: Part | undefined): Part {
  const { start, isClosed = kind === "word" } = token;
  const text = kind === "string" ? token.text.slice(1, isClosed ? -1 : undefined) : kind === "word" ? token.text : "";
  return { kind, start, end: start + token.text.length, text, isClosed, parent, key, comma: undefined, parts: [] };
}

export function memberOf(object: Part | undefined, key: string): Part | undefined {
  return object?.parts.findLast((part) => part.key?.text === key);
}

/** The strings of a list, or the one string that stands for a list. */
export function stringsOf(part: Part | undefined): Part[] {
  return (part?.kind === "list" ? part.parts : part ? [part] : []).filter(({ kind }) => kind === "string");
}

export function pathOf(part: Part): ValuePath {
  const path: (string | number)[] = [];
  for (let each = part; each.parent; each = each.parent) path.push(each.key?.text ?? each.parent.parts.indexOf(each));
  return path.reverse();
}

/** The innermost value that is at an offset, or whose key is. A cursor just after a word is still on it. */
export function partAt(root: Part, offset: number): { part: Part; isOnKey: boolean } {
  const holds = ({ kind, start, end, isClosed }: Part): boolean =>
    offset >= start && (offset < end || (offset === end && (kind === "word" || !isClosed)));
  for (let part = root; ; ) {
    const keyed = part.parts.find(({ key }) => key && holds(key));
    if (keyed) return { part: keyed, isOnKey: true };
    const inner = part.parts.findLast(holds);
    if (!inner) return { part, isOnKey: false };
    part = inner;
  }
}
