// Selectors as they are written.
import { UserError } from "../../source/index.ts";
import { type ComponentSelector, type Pattern, ROOT_SEGMENT, type Selector } from "./selectors.ts";

const [MAX_SEGMENTS, MAX_NODES, MAX_LENGTH] = [25, 100, 1024];

const SEGMENT = /(?:[\w*.<>-]|\\:)*/y;
/** Where colons cannot be confused with anything, as in `core/session:x#debug`. */
const SEGMENT_WITH_COLONS = /(?:[\w*.<>:-]|\\:)*/y;
const NAME = /(?:[^:/\\ \t\n]|\\[* \t/:\\])*/y;
const NAME_WITH_SPACES = /(?:[^:/\\\t\n]|\\[* \t/:\\])*/y;
const TREE_NAME = /[ \t]*name=(?:"((?:[^\\"]|\\["*/: ])*)"|([^,\]]+))/y;
const SPACE = /[ \t]*/y;

class Scanner {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
    // Far more than any real selector, and little enough for a regular expression's stack.
    if (text.length > 64 * MAX_LENGTH) this.fail("it is too long");
  }

  take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#text);
    if (match) this.#at = pattern.lastIndex;
    return match;
  }

  /** One or more of `pattern`, between slashes. */
  path(pattern: RegExp, what: string): string[] {
    const names = [this.word(pattern, what)];
    while (this.take(/\//y)) names.push(this.word(pattern, what));
    return names;
  }

  word(pattern: RegExp, what: string): string {
    return this.take(pattern)?.[0] || this.expected(what);
  }

  end(): void {
    this.take(SPACE);
    if (this.#at < this.#text.length)
      this.expected('the end; in a name, write "\\" before a space, ":", "/", "*" or "\\"');
  }

  expected(what: string): never {
    return this.fail(`at character ${this.#at + 1}, expected ${what}`);
  }

  fail(reason: string): never {
    throw new UserError(`"${this.#text.slice(0, MAX_LENGTH)}" is not a selector: ${reason}`);
  }
}

/** Inside double quotes, spaces need no escape. Throws `UserError`. */
export function parseSelector(text: string): Selector {
  const quoted = /^[ \t]*"(.*)"$/s.exec(text)?.[1];
  const scanner = new Scanner(quoted ?? text);
  const name = quoted === undefined ? NAME : NAME_WITH_SPACES;
  const segments = scanSegments(scanner, SEGMENT);
  scanner.word(/:/y, '":" and then a node, as in core/echo:root; write a collection\'s colon as "\\:"');
  const trees = scanTreeNames(scanner);
  const nodes = scanner.path(name, "a node's name");
  const property = scanner.take(/:/y) ? scanner.word(name, "a property's name") : undefined;
  scanner.end();
  return selectorOf({ segments, trees, nodes, property }, (reason) => scanner.fail(reason));
}

/** Throws `UserError`. */
export function parseComponentSelector(text: string): ComponentSelector {
  const scanner = new Scanner(text);
  const segments = scanSegments(scanner, SEGMENT_WITH_COLONS);
  scanner.end();
  return componentSelectorOf(segments, (reason) => scanner.fail(reason));
}

function scanSegments(scanner: Scanner, segment: RegExp): string[] {
  scanner.take(/[ \t]*(?:\.?\/)?/y);
  return scanner.path(segment, "part of a moniker");
}

function scanTreeNames(scanner: Scanner): Selector["trees"] {
  if (scanner.take(/\[[ \t]*\.\.\.\]/y)) return "all";
  if (!scanner.take(/\[(?=[ \t]*name=)/y)) return undefined;
  const names: string[] = [];
  do {
    const [, quoted, bare] = scanner.take(TREE_NAME) ?? scanner.expected("name= and the name of a tree");
    names.push(bare ?? quoted?.replace(/\\(.)/g, "$1") ?? "");
  } while (scanner.take(/[ \t]*,/y));
  scanner.word(/\]/y, '"]"');
  return names;
}

/** The parts of a selector, each with its escapes and wildcards. */
export interface SelectorParts {
  readonly segments: readonly string[];
  readonly trees: Selector["trees"];
  readonly nodes: readonly string[];
  readonly property: string | undefined;
}

type Fail = (reason: string) => never;

export function selectorOf({ segments, trees, nodes, property }: SelectorParts, fail: Fail): Selector {
  if (nodes.length === 0 || nodes.length > MAX_NODES) fail(`it must have from 1 to ${MAX_NODES} nodes`);
  return {
    component: componentSelectorOf(segments, fail),
    trees,
    nodes: nodes.map((node) => patternOf(node, fail)),
    property: property === undefined ? undefined : patternOf(property, fail),
  };
}

function componentSelectorOf(segments: readonly string[], fail: Fail): ComponentSelector {
  if (segments.length === 0 || segments.length > MAX_SEGMENTS)
    fail(`a moniker must have from 1 to ${MAX_SEGMENTS} parts`);
  const isRecursive = segments.at(-1) === "**";
  return {
    segments: segments.slice(0, isRecursive ? -1 : undefined).map((each) => patternOf(each, fail)),
    isRecursive,
  };
}

function patternOf(written: string, fail: Fail): Pattern {
  const parts = [""];
  for (const [token] of written.matchAll(/\\.|./gs)) {
    if (token === "*") parts.push("");
    else parts[parts.length - 1] += token.slice(-1);
  }
  if (parts.slice(1, -1).includes("")) fail('"**" may only be the whole of the last part of a moniker');
  if (parts.join("*").length > MAX_LENGTH) fail(`a name has at most ${MAX_LENGTH} characters`);
  return parts;
}

/** A name as it is written to match only itself. */
export function escapeName(name: string): string {
  return name.replace(/[\\/:* \t]/g, "\\$&");
}

export function escapeMoniker(moniker: string): string {
  return moniker === "." ? ROOT_SEGMENT : moniker.replaceAll(":", "\\:");
}
