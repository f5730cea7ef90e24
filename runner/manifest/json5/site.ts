import { type Location, type SourceFile, startOf } from "../../source/index.ts";
import { type SyntaxItem, type SyntaxTree, syntaxTreeOf, type Token } from "./syntax.ts";

/** Keys and indexes, from a document's root down to one value. */
export type ValuePath = readonly (string | number)[];

/**
 * The location of one value in a document. It is cheap to make, since line and column are computed on first use. A
 * missing value has the location of its nearest ancestor. The fields are getters, so call `locate` before you store,
 * spread or serialise one.
 */
export class Site implements Location {
  readonly #locator: Locator;
  readonly #parent: Site | undefined;
  readonly #step: string | number;

  private constructor(locator: Locator, parent?: Site, step: string | number = "") {
    this.#locator = locator;
    this.#parent = parent;
    this.#step = step;
  }

  static rootOf(locator: Locator): Site {
    return new Site(locator);
  }

  at(step: string | number): Site {
    return new Site(this.#locator, this, step);
  }

  down(path: ValuePath): Site {
    return path.reduce<Site>((site, step) => site.at(step), this);
  }

  /** The value, or its key if it is an object or array that has one. */
  locate(): Location {
    return this.#locator.locate(this.#path(), "value");
  }

  locateKey(): Location {
    return this.#locator.locate(this.#path(), "key");
  }

  /** Like `locate`, for a value that is known to be this string. A text search often finds it without a syntax tree. */
  locateString(value: string): Location {
    return this.#locator.search(value) ?? this.locate();
  }

  get file(): string {
    return this.#locator.file;
  }

  get line(): number {
    return this.locate().line;
  }

  get column(): number {
    return this.locate().column;
  }

  get length(): number | undefined {
    return this.locate().length;
  }

  #path(): ValuePath {
    return this.#parent ? [...this.#parent.#path(), this.#step] : [];
  }
}

/** Finds values in one file. With no source, as for a document made in memory, all are at the file's start. */
export class Locator {
  readonly file: string;
  readonly #source: SourceFile | undefined;
  #tree: SyntaxTree | undefined;
  readonly #membersOf = new Map<SyntaxItem, Map<string | undefined, SyntaxItem>>();
  #rootItem: SyntaxItem | undefined;

  constructor(file: string, source?: SourceFile) {
    this.file = file;
    this.#source = source;
  }

  get tree(): SyntaxTree {
    this.#tree ??= syntaxTreeOf(this.#source?.text ?? "{}");
    return this.#tree;
  }

  locate(path: ValuePath, part: "key" | "value"): Location {
    if (!this.#source) return startOf(this.file);
    this.#rootItem ??= { value: this.tree.root };
    let item = this.#rootItem;
    for (const step of path) {
      const next = item.value.token.text === "[" ? item.value.items[Number(step)] : this.#member(item, step);
      if (!next) break;
      item = next;
    }
    return this.locateToken(item.key && (part === "key" || item.value.close) ? item.key.token : item.value.token);
  }

  /** The location of a string value, if a text search finds it in exactly one place. */
  search(value: string): Location | undefined {
    const text = this.#source?.text ?? "";
    const literal = `"${value}"`;
    const start = text.indexOf(literal);
    if (start < 0 || text.includes(literal, start + 1) || text.includes(`'${value}'`) || text.includes("\\"))
      return undefined;
    return this.#source?.locate(start, literal.length);
  }

  locateToken({ start, text }: Token): Location {
    return this.#source?.locate(start, text.length) ?? startOf(this.file);
  }

  #member(object: SyntaxItem, name: string | number): SyntaxItem | undefined {
    let members = this.#membersOf.get(object);
    if (!members) {
      // Of repeated keys the last is kept, as its value is.
      members = new Map(object.value.items.map((item) => [item.key?.name, item]));
      this.#membersOf.set(object, members);
    }
    return members.get(String(name));
  }
}
