// Adds to a config file's text. All that is there, comments too, stays as it was written.
import { dirname, isAbsolute } from "node:path";
import { type SyntaxNode, syntaxTreeOf } from "../../manifest/index.ts";
import { toCml } from "../../routing/index.ts";
import { portablePath, readSource } from "../../source/index.ts";

type Value = Parameters<typeof toCml>[0];
/** The keys that lead from the top of the file to a value. */
type Place = readonly string[];

export class ConfigText {
  readonly folder: string;
  readonly #original: string;
  #text: string;

  /** A file that is not there counts as empty. */
  constructor(file: string) {
    const read = readSource(file);
    this.folder = dirname(file);
    this.#original = read.ok ? read.source.text : "{}\n";
    this.#text = this.#original;
  }

  get text(): string {
    return this.#text;
  }

  get isChanged(): boolean {
    return this.#text !== this.#original;
  }

  /** A path as the file would give it. */
  pathTo(path: string): string {
    return pathFrom(this.folder, path);
  }

  /** The string at a place, or the strings of the list there. */
  isStringAt(place: Place): boolean {
    const node = this.#nodeAt(place);
    return node !== undefined && !node.close;
  }

  stringsAt(place: Place): string[] {
    const node = this.#nodeAt(place);
    const nodes = node?.close ? node.items.map(({ value }) => value) : node ? [node] : [];
    return nodes.map(({ token }) => token.text.slice(1, -1));
  }

  set(place: Place, value: string): void {
    const node = this.#nodeAt(place);
    if (node) this.#splice(node.token.start, node.token.text.length, toCml(value));
    else this.addMembers(place.slice(0, -1), [[place.at(-1) ?? "", value]]);
  }

  addMembers(place: Place, members: readonly (readonly [string, Value])[], comment?: string): void {
    this.#add(
      place,
      "{}",
      members.map(([key, value]) => lineOf(`${keyText(key)}: ${toCml(value)}`, comment)),
    );
  }

  addItems(place: Place, items: readonly Value[], comment?: string): void {
    const node = this.#nodeAt(place);
    // One string may stand for a list of it.
    if (node && !node.close) this.#splice(node.token.start, node.token.text.length, `[${node.token.text}]`);
    this.#add(
      place,
      "[]",
      items.map((item) => lineOf(toCml(item), comment)),
    );
  }

  /** The lines go first in their container, so that what is there needs no new comma. */
  #add(place: Place, [open, close]: "{}" | "[]", lines: readonly string[]): void {
    if (lines.length === 0) return;
    const node = this.#nodeAt(place);
    if (!node) {
      const member = [`${keyText(place.at(-1) ?? "")}: ${open}`, ...lines.map((line) => `  ${line}`), `${close},`];
      this.#add(place.slice(0, -1), "{}", member);
      return;
    }
    const at = node.token.start + 1;
    const lineStart = (this.#text.includes("\r\n") ? "\r\n" : "\n") + "  ".repeat(place.length);
    const restOfLine = /^[ \t]*(\/\/.*)?(?=\r?\n)/.exec(this.#text.slice(at))?.[0];
    const added = lines.map((line) => `${lineStart}  ${line}`).join("");
    if (restOfLine === undefined) this.#splice(at, 0, added + lineStart);
    else this.#splice(at + restOfLine.length, 0, added);
  }

  #nodeAt(place: Place): SyntaxNode | undefined {
    let node: SyntaxNode | undefined = syntaxTreeOf(this.#text).root;
    for (const name of place) node = node?.items.find(({ key }) => key?.name === name)?.value;
    return node;
  }

  #splice(start: number, length: number, text: string): void {
    this.#text = this.#text.slice(0, start) + text + this.#text.slice(start + length);
  }
}

/** A relative path that starts with `./` or `../`. */
export function pathFrom(folder: string, path: string): string {
  const relative = portablePath(folder, path);
  return /^\.\.(\/|$)/.test(relative) || isAbsolute(relative) ? relative : `./${relative}`;
}

function keyText(key: string): string {
  return /^[a-z_]\w*$/i.test(key) ? key : JSON.stringify(key);
}

function lineOf(entry: string, comment: string | undefined): string {
  return comment === undefined ? `${entry},` : `${entry}, // ${comment}`;
}
