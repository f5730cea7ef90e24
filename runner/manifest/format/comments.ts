// Decides which item each comment belongs to, so that it moves with that item.
import type { SyntaxItem, SyntaxNode, Token } from "../json5/syntax.ts";

/** A comment on a line of its own. */
export interface OwnLineComment {
  readonly text: string;
  readonly blankLineAfter: boolean;
}

export interface CommentedItem {
  readonly item: SyntaxItem;
  readonly before: readonly OwnLineComment[];
  /** A comment at the end of the item's last line, and those that continue it in the same column. */
  readonly after: readonly string[];
}

export interface CommentedItems {
  readonly items: readonly CommentedItem[];
  /** The comments below the last item. */
  readonly closing: readonly OwnLineComment[];
}

const LINE_END = /\r\n|[\n\r\u2028\u2029]/;

export function attachComments({ items, close }: SyntaxNode, text: string): CommentedItems {
  const attached: CommentedItem[] = [];
  let pending: readonly Token[] = firstToken(items[0])?.comments ?? close?.comments ?? [];
  for (const [index, item] of items.entries()) {
    const { key, value, comma } = item;
    const inside = key ? [...key.colon.comments, ...value.token.comments] : [];
    const next = firstToken(items[index + 1]);
    const following = [...(comma?.comments ?? []), ...((next ?? close)?.comments ?? [])];
    const after = endOfLineComments(value.close ?? value.token, following, next, text);
    attached.push({ item, before: remarksOf([...pending, ...inside], text), after: after.map(textOf) });
    pending = following.slice(after.length);
  }
  return { items: attached, closing: remarksOf(pending, text) };
}

export function remarksOf(comments: readonly Token[], text: string): OwnLineComment[] {
  const blankLine = /[^\S\r\n]*(?:\r\n?|\n)[^\S\r\n]*(?:(?<!\r)\n|\r)/y;
  return comments.map((comment) => {
    blankLine.lastIndex = endOf(comment);
    return { text: textOf(comment), blankLineAfter: blankLine.test(text) };
  });
}

function endOfLineComments(last: Token, following: readonly Token[], next: Token | undefined, text: string): Token[] {
  const gapBetween = (a: Token, b: Token): string[] => text.slice(endOf(a), b.start).split(LINE_END);
  const [first, ...rest] = following;
  if (!first || gapBetween(last, first).length > 1) return [];
  // In `a, /* why */ b` the comment is about b.
  if (next && gapBetween(first, next).length === 1) return [];

  const comments = [first];
  if (!first.text.startsWith("//") || rest.length === 0) return comments;
  const column = first.start - text.lastIndexOf("\n", first.start) - 1;
  for (const comment of rest) {
    const gap = gapBetween(comments.at(-1) ?? first, comment);
    if (!comment.text.startsWith("//") || gap.length !== 2 || gap[1]?.length !== column) break;
    comments.push(comment);
  }
  return comments;
}

function firstToken(item: SyntaxItem | undefined): Token | undefined {
  return item && (item.key?.token ?? item.value.token);
}

function endOf({ start, text }: Token): number {
  return start + text.length;
}

function textOf({ text }: Token): string {
  return text.trimEnd();
}
