import type { Right } from "../manifest/index.ts";

/** The rights that are asked for and not granted. */
export function missingRights(asked: readonly Right[], granted: readonly Right[]): Right[] {
  return asked.filter((right) => !granted.includes(right));
}
