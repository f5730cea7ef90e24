// The order in which `cmc format` puts keys and names.
import type { ValuePath } from "../json5/reader.ts";
import { isQuote, type SyntaxItem } from "../json5/syntax.ts";
import { compareText } from "../json5/values.ts";
import { KINDS } from "../parse/document.ts";

const TOP_LEVEL_KEYS = "include program children collections capabilities use offer expose environments facets config";
const PROGRAM_KEYS = "runner binary args";
const ENTRY_KEYS =
  "name url startup environment config dictionary durability service protocol directory storage runner resolver " +
  "event event_stream from as to rights path subdir filter dependency extends runners resolvers debug";

type Comparison = (a: SyntaxItem, b: SyntaxItem) => number;

/** How to sort the keys of the object at this path, if at all. Those that are not listed follow, as they were written. */
export function compareKeysAt(path: ValuePath): ((a: string, b: string) => number) | undefined {
  const isEntry = path.length === 2 || path.length === 4;
  const order = path.length === 0 ? TOP_LEVEL_KEYS : isProgram(path) ? PROGRAM_KEYS : isEntry ? ENTRY_KEYS : undefined;
  const keys = order?.split(" ");
  if (!keys) return undefined;
  const rank = (key: string): number => keys.indexOf(key) + 1 || keys.length + 1;
  return (a, b) => rank(a) - rank(b);
}

const byName: Comparison = (a, b) => {
  const [left, right] = [a.value.token.text.slice(1, -1), b.value.token.text.slice(1, -1)];
  return compareText(left.toUpperCase(), right.toUpperCase()) || compareText(left, right);
};

/** How to sort the items of the object or list at this path, if at all. */
export function orderAt(path: ValuePath, items: readonly SyntaxItem[]): Comparison | undefined {
  if (items[0]?.key) {
    const compare = compareKeysAt(path);
    return compare && ((a, b) => compare(a.key?.name ?? "", b.key?.name ?? ""));
  }
  // cmc sorts every list of strings outside `program`, but the order of includes or of a config value can matter.
  const [section, , field] = path;
  const listsNames =
    path.length === 3 &&
    ["capabilities", "use", "offer", "expose"].includes(String(section)) &&
    KINDS.some((kind) => kind === field) &&
    items.every(({ value }) => isQuote(value.token.text[0]));
  return listsNames ? byName : undefined;
}

export function isProgram(path: ValuePath): boolean {
  return path.length === 1 && path[0] === "program";
}
