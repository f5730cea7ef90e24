// Changes a JSON5 text in the style that it is written in. Every comment stays.
import { compareKeysAt } from "../format/order.ts";
import { memberOf, type Part, partsOf, pathOf, stringsOf } from "./parts.ts";
import type { ValuePath } from "./reader.ts";
import { evaluate } from "./syntax.ts";
import { isObject } from "./values.ts";

/** What may follow a value on its line, if the next value goes on a line of its own. */
const REST_OF_LINE = /[ \t]*(?:\/\*.*?\*\/[ \t]*)*(?:\/\/.*)?(?=[\r\n])/y;

/** An item of a list has no key. */
type Member = readonly [key: string | undefined, value: unknown];

/** The text must be well formed. Each change makes earlier parts stale, so values are named by their paths. */
export class Json5Editor {
  #text: string;
  #root: Part | undefined;
  readonly #lineEnd: string;
  readonly #indent: string;
  readonly #quote: string;
  readonly #quotesKeys: boolean;
  readonly #endsWithComma: boolean;

  constructor(text: string) {
    this.#text = text;
    const { parts } = this.root;
    const [first] = parts;
    const leaves = function* (part: Part): Generator<Part> {
      if (part.kind === "string") yield part;
      for (const inner of part.parts) yield* leaves(inner);
    };
    const [string] = leaves(this.root);
    this.#lineEnd = text.includes("\r\n") ? "\r\n" : "\n";
    this.#indent = (first && this.#indentOf(first)) || "    ";
    this.#quote = string ? text.charAt(string.start) : '"';
    this.#quotesKeys = first?.key?.kind === "string";
    this.#endsWithComma = !first || parts.at(-1)?.comma !== undefined;
  }

  get text(): string {
    return this.#text;
  }

  get root(): Part {
    this.#root ??= partsOf(this.#text);
    return this.#root;
  }

  at(path: ValuePath): Part | undefined {
    const step = (part: Part | undefined, to: string | number): Part | undefined =>
      typeof to === "number" ? part?.parts[to] : memberOf(part, to);
    return path.reduce(step, this.root);
  }

  /** The string at a path, or the strings of the list there. */
  stringsAt(path: ValuePath): string[] {
    return stringsOf(this.at(path)).map(({ start, end }) => evaluate(this.#text.slice(start, end)) as string);
  }

  /** Replaces a value, or adds the member that is to hold it, where the formatter would put its key, and any that lead there. */
  set(path: ValuePath, value: unknown): void {
    const old = this.at(path);
    if (old) return this.#splice(old.start, old.end, this.#print(value, path, this.#indentOf(old), this.#isTall(old)));
    if (!this.at(path.slice(0, -1))) this.set(path.slice(0, -1), {});
    const [object, key] = [this.at(path.slice(0, -1)) as Part, String(path.at(-1))];
    const compare = compareKeysAt(path.slice(0, -1));
    const before = object.parts.findLast((part) => !compare || compare(part.key?.text ?? "", key) <= 0);
    this.#insert(object, before, [[key, value]]);
  }

  /** Adds to a list, by default at its end. */
  add(list: ValuePath, value: unknown, after?: number): void {
    const part = this.at(list);
    if (part) this.#insert(part, part.parts.at(after ?? -1), [[undefined, value]]);
    else this.set(list, [value]);
  }

  /** Puts these first in an object or a list, which must exist. `comment` follows each. */
  prepend(path: ValuePath, members: readonly Member[], comment?: string): void {
    this.#insert(this.at(path) as Part, undefined, members, comment);
  }

  renameKey(path: ValuePath, name: string): void {
    const key = this.at(path)?.key;
    if (key) this.#splice(key.start, key.end, this.#keyText(name));
  }

  remove(path: ValuePath): void {
    const part = this.at(path);
    if (!part?.parent) return;
    const start = (part.key ?? part).start;
    const end = part.comma === undefined ? part.end : part.comma + 1;
    const between = this.#text.slice(part.end, part.comma ?? part.end).trim();
    const spaces = /^[ \t]*/.exec(this.#text.slice(end))?.[0].length ?? 0;
    const lineBefore = /(\r\n|[\r\n])[ \t]*$/.exec(this.#text.slice(0, start))?.[0];
    const isAlone = lineBefore && !between && /[\r\n]/.test(this.#text.charAt(end + spaces));
    const comma = part.comma === undefined ? part.parent.parts.at(-2)?.comma : undefined;
    if (comma !== undefined && this.#text.slice(comma + 1, start).trim() === "") return this.#splice(comma, end, "");
    this.#splice(isAlone ? start - lineBefore.length : start, end + spaces, between);
    // It was the last, and had no comma. So the one that is last now has none.
    if (comma !== undefined) this.#splice(comma, comma + 1, "");
  }

  #insert(container: Part, after: Part | undefined, members: readonly Member[], comment?: string): void {
    const { parts } = container;
    const path = pathOf(container);
    const print = ([key, value]: Member, indent: string, isTall: boolean): string =>
      (key === undefined ? "" : `${this.#keyText(key)}: `) + this.#print(value, [...path, key ?? 0], indent, isTall);
    const isLast = after === parts.at(-1);
    const at = after ? (after.comma === undefined ? after.end : after.comma + 1) : container.start + 1;
    const lacksComma = after !== undefined && after.comma === undefined;
    const endsWithComma = !isLast || (after ? !lacksComma : this.#endsWithComma);

    REST_OF_LINE.lastIndex = at;
    const rest = REST_OF_LINE.exec(this.#text)?.[0];
    const opensUp = parts.length === 0 && (!container.parent || this.#isTall(container.parent));
    if (rest === undefined && !opensUp) {
      const comma = endsWithComma && parts.length > 0 ? "," : "";
      const text = members.map((member) => print(member, "", false) + (comment ? ` /* ${comment} */` : "")).join(", ");
      // After a bracket with no space, the space goes before what was first.
      if (!after && parts.length > 0 && this.#text.charAt(at) !== " ") return this.#splice(at, at, `${text}, `);
      return this.#splice(at, at, `${lacksComma ? "," : ""} ${text}${comma}${parts.length > 0 ? "" : " "}`);
    }
    const outer = this.#indentOf(container);
    const sibling = after ?? parts[0];
    const indent = sibling && this.#startsLine(sibling) ? this.#indentOf(sibling) : outer + this.#indent;
    const lineOf = (member: Member, index: number): string => {
      const comma = endsWithComma || index < members.length - 1 ? "," : "";
      return this.#lineEnd + indent + print(member, indent, true) + comma + (comment ? ` // ${comment}` : "");
    };
    const lines = members.map(lineOf).join("");
    const end = at + (rest?.length ?? 0);
    this.#splice(end, end, rest === undefined ? lines + this.#lineEnd + outer : lines);
    if (lacksComma) this.#splice(at, at, ",");
  }

  /** With `mayBeTall`, an object is written over several lines unless those beside it are not. */
  #print(value: unknown, path: ValuePath, indent: string, mayBeTall: boolean): string {
    if (typeof value === "string") return this.#stringText(value);
    if (typeof value !== "object" || value === null) return String(value);
    const isList = Array.isArray(value);
    const compare = compareKeysAt(path) ?? (() => 0);
    const members = Object.entries(value).sort(([a], [b]) => (isList ? 0 : compare(a, b)));
    const isTall =
      mayBeTall && (isList ? value.length > 1 || value.some(isObject) : this.#writesTallObjects(path.slice(0, -1)));
    const inner = indent + this.#indent;
    const texts = members.map(([key, member]) => {
      const text = this.#print(member, [...path, isList ? 0 : key], inner, isTall);
      return isList ? text : `${this.#keyText(key)}: ${text}`;
    });
    const [open, close] = isList ? "[]" : "{}";
    if (texts.length === 0) return `${open}${close}`;
    if (!isTall) return `${open} ${texts.join(", ")} ${close}`;
    const lines = texts.map((text) => this.#lineEnd + inner + text).join(",");
    return `${open}${lines}${this.#endsWithComma ? "," : ""}${this.#lineEnd}${indent}${close}`;
  }

  /** As the last object of that list is written, or else of any list at the top. */
  #writesTallObjects(list: ValuePath): boolean {
    const entries = [...this.root.parts.filter(({ kind }) => kind === "list"), this.at(list)];
    const model = entries.flatMap((part) => part?.parts ?? []).findLast(({ kind }) => kind === "object");
    return !model || this.#isTall(model);
  }

  #stringText(value: string): string {
    const text = JSON.stringify(value);
    return this.#quote === '"' ? text : `'${text.slice(1, -1).replaceAll("'", "\\'")}'`;
  }

  #keyText(key: string): string {
    return this.#quotesKeys || !/^[a-z_]\w*$/i.test(key) ? this.#stringText(key) : key;
  }

  #isTall({ start, end }: Part): boolean {
    return /[\r\n]/.test(this.#text.slice(start, end));
  }

  #startsLine(part: Part): boolean {
    return this.#lineBefore(part).trim() === "";
  }

  #indentOf(part: Part): string {
    return /^[ \t]*/.exec(this.#lineBefore(part))?.[0] ?? "";
  }

  #lineBefore(part: Part): string {
    const { start } = part.key ?? part;
    const lineStart = Math.max(this.#text.lastIndexOf("\n", start), this.#text.lastIndexOf("\r", start)) + 1;
    return this.#text.slice(lineStart, start);
  }

  #splice(start: number, end: number, text: string): void {
    this.#text = this.#text.slice(0, start) + text + this.#text.slice(end);
    this.#root = undefined;
  }
}
