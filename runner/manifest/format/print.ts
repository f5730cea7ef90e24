import type { Diagnostic, SourceFile } from "../../source/index.ts";
import { parseJson5 } from "../json5/parse.ts";
import type { ValuePath } from "../json5/reader.ts";
import { type SyntaxItem, type SyntaxNode, syntaxTreeOf } from "../json5/syntax.ts";
import { attachComments, type OwnLineComment, remarksOf } from "./comments.ts";
import { isProgram, orderAt } from "./order.ts";

export type FormatResult =
  { readonly ok: true; readonly text: string } | { readonly ok: false; readonly diagnostic: Diagnostic };

const INDENT = "    ";

/** Restyles any JSON5 text as `cmc format` does. Comments, literals and the kind of line ending stay as written. */
export function formatManifest(source: SourceFile): FormatResult {
  const parsed = parseJson5(source);
  if (!parsed.ok) return parsed;
  const { root, closingComments } = syntaxTreeOf(source.text);
  const printer = new Printer(source.text);
  printer.comments(remarksOf(root.token.comments, source.text), 0, "opens");
  printer.value(root, [], "", "");
  if (closingComments.length > 0) printer.lines.push("");
  printer.comments(remarksOf(closingComments, source.text), 0, "closes");
  const lineEnd = source.text.includes("\r\n") ? "\r\n" : "\n";
  return { ok: true, text: printer.lines.join(lineEnd) + lineEnd };
}

class Printer {
  readonly lines: string[] = [];
  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  /** Prints a value on lines of its own, with `prefix` before it and `suffix` after. */
  value(node: SyntaxNode, path: ValuePath, prefix: string, suffix: string): void {
    const indent = INDENT.repeat(path.length);
    const start = `${indent}${prefix}${node.token.text}`;
    if (!node.close) {
      this.lines.push(start + suffix);
      return;
    }
    const end = node.close.text + suffix;
    const { items, closing } = attachComments(node, this.#text);
    const hasComments = closing.length > 0 || items.some(({ before, after }) => before.length + after.length > 0);
    const [only, second] = node.items;
    if (!hasComments && !only) {
      this.lines.push(start + end);
      return;
    }
    if (!hasComments && only && !second && !only.value.close && !isProgram(path)) {
      this.lines.push(`${start} ${labelOf(only)}${only.value.token.text} ${end}`);
      return;
    }

    this.lines.push(start);
    const compare = orderAt(path, node.items);
    const ordered = compare ? items.toSorted((a, b) => compare(a.item, b.item)) : items;
    for (const [index, { item, before, after }] of ordered.entries()) {
      if (index > 0 && before.length > 0) this.lines.push("");
      this.comments(before, path.length + 1, "opens");
      this.value(item.value, [...path, item.key?.name ?? index], labelOf(item), ",");
      this.#endLineWith(after);
    }
    if (items.length > 0 && closing.length > 0) this.lines.push("");
    this.comments(closing, path.length + 1, "closes");
    this.lines.push(indent + end);
  }

  /** Prints comments on lines of their own. At the end of a block, no blank line follows the last. */
  comments(comments: readonly OwnLineComment[], depth: number, role: "opens" | "closes"): void {
    for (const [index, { text, blankLineAfter }] of comments.entries()) {
      this.lines.push(INDENT.repeat(depth) + text);
      if (blankLineAfter && (role === "opens" || index < comments.length - 1)) this.lines.push("");
    }
  }

  #endLineWith([first, ...rest]: readonly string[]): void {
    if (first === undefined) return;
    const code = `${this.lines.pop()} `;
    this.lines.push(code + first);
    const column = code.length - code.lastIndexOf("\n") - 1;
    for (const comment of rest) this.lines.push(" ".repeat(column) + comment);
  }
}

function labelOf({ key }: SyntaxItem): string {
  if (!key) return "";
  const isBare = /^[a-z_$][\w$]*$/i.test(key.name) && !["true", "false", "null"].includes(key.name);
  return `${isBare ? key.name : key.token.text}: `;
}
