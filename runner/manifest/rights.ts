import type { RightOrAlias } from "./cml.ts";
import type { Right } from "./decl.ts";

const BASE: readonly Right[] = ["connect", "enumerate", "traverse"];
const READ: readonly Right[] = ["read_bytes", "get_attributes"];
const WRITE: readonly Right[] = ["write_bytes", "update_attributes", "modify_directory"];

const ALIASES = new Map<RightOrAlias, readonly Right[]>([
  ["r*", [...BASE, ...READ]],
  ["w*", [...BASE, ...WRITE]],
  ["x*", [...BASE, "execute"]],
  ["rw*", [...BASE, ...READ, ...WRITE]],
  ["rx*", [...BASE, ...READ, "execute"]],
]);

const RIGHTS: readonly Right[] = [...BASE, ...READ, ...WRITE, "execute"];

/** The single rights that a list stands for, each once and in a fixed order. */
export function expandRights(written: readonly RightOrAlias[]): Right[] {
  return RIGHTS.filter((right) => written.some((word) => word === right || ALIASES.get(word)?.includes(right)));
}

/** The shortest list that stands for exactly these rights. */
export function abbreviateRights(rights: readonly Right[]): RightOrAlias[] {
  const [alias, covered = []] =
    [...ALIASES]
      .filter(([, members]) => members.every((right) => rights.includes(right)))
      .sort(([, a], [, b]) => b.length - a.length)[0] ?? [];
  const rest = RIGHTS.filter((right) => rights.includes(right) && !covered.includes(right));
  return alias ? [alias, ...rest] : rest;
}
