// Fuchsia's selectors, `moniker:[name=tree]node/path:property`, and what they match.
import type { Hierarchy } from "./inspect/hierarchy.ts";

/** The text between its wildcards. One part matches only itself. */
export type Pattern = readonly string[];

export interface ComponentSelector {
  readonly segments: readonly Pattern[];
  /** Whether it ends with `**`, which stands for one or more further segments. */
  readonly isRecursive: boolean;
}

export interface Selector {
  readonly component: ComponentSelector;
  /** Undefined if it names none. */
  readonly trees: readonly string[] | "all" | undefined;
  readonly nodes: readonly Pattern[];
  /** Without one, it selects the nodes with all that is under them. */
  readonly property: Pattern | undefined;
}

export const ROOT_SEGMENT = "<root>";

export function matchesPattern(pattern: Pattern, text: string): boolean {
  const [first = "", last = ""] = [pattern[0], pattern.at(-1)];
  if (pattern.length === 1) return text === first;
  let from = first.length;
  for (const part of pattern.slice(1, -1)) {
    const at = text.indexOf(part, from);
    if (at < 0) return false;
    from = at + part.length;
  }
  return text.startsWith(first) && text.endsWith(last) && from <= text.length - last.length;
}

export function matchesComponent({ segments, isRecursive }: ComponentSelector, moniker: string): boolean {
  const names = moniker === "." ? [ROOT_SEGMENT] : moniker.split("/");
  const hasLength = isRecursive ? names.length > segments.length : names.length === segments.length;
  return hasLength && segments.every((pattern, index) => matchesPattern(pattern, names[index] ?? ""));
}

/** A selector that names no trees matches only the one named `root`. */
export function matchesTree({ component, trees = ["root"] }: Selector, moniker: string, name: string): boolean {
  return (trees === "all" || trees.includes(name)) && matchesComponent(component, moniker);
}

/** What the selectors choose of a tree, or undefined if that is nothing. */
export function select(node: Hierarchy, selectors: readonly Selector[], depth = 0): Hierarchy | undefined {
  const matching = selectors.filter(({ nodes }) => nodes[depth] && matchesPattern(nodes[depth], node.name));
  if (matching.length === 0) return undefined;
  const ending = matching.filter(({ nodes }) => nodes.length === depth + 1);
  if (ending.some(({ property }) => !property)) return node;
  const properties = node.properties.filter(({ name }) =>
    ending.some(({ property }) => property && matchesPattern(property, name)),
  );
  const children = node.children.flatMap((child) => select(child, matching, depth + 1) ?? []);
  return properties.length + children.length > 0 ? { name: node.name, properties, children } : undefined;
}
