import { Operations } from "../../generated/fidl/fuchsia.io.ts";

/** A right as a manifest writes it. */
export type RightName = Lowercase<keyof typeof Operations>;

export function rightsOf(operations: bigint): RightName[] {
  return Object.entries(Operations)
    .filter(([, bit]) => (operations & bit) !== 0n)
    .map(([name]) => name.toLowerCase() as RightName);
}
