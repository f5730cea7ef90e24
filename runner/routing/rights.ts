import type { Right } from "../manifest/decl.ts";

const BASE: readonly Right[] = ["connect", "enumerate", "traverse"];
const READ: readonly Right[] = ["read_bytes", "get_attributes"];
const WRITE: readonly Right[] = ["write_bytes", "update_attributes", "modify_directory"];

/** Widest first. */
export const RIGHTS_ALIASES = {
  "rw*": [...BASE, ...READ, ...WRITE],
  "rx*": [...BASE, ...READ, "execute"],
  "w*": [...BASE, ...WRITE],
  "r*": [...BASE, ...READ],
  "x*": [...BASE, "execute"],
} as const satisfies Record<string, readonly Right[]>;

/** The rights that are asked for and not granted. */
export function missingRights(asked: readonly Right[], granted: readonly Right[]): Right[] {
  return asked.filter((right) => !granted.includes(right));
}

/** Rights as a person writes them: the widest alias that fits, then the rest. */
export function abbreviateRights(rights: readonly Right[]): string[] {
  const distinct = [...new Set(rights)];
  const alias = Object.entries(RIGHTS_ALIASES).find(([, members]) => missingRights(members, distinct).length === 0);
  return alias ? [alias[0], ...missingRights(distinct, alias[1])] : distinct;
}
