// Snapshots of a realm's Inspect data, as Archivist takes them.
import { Vmo, type Zx } from "../../kernel/index.ts";
import { readTree, type Snapshot } from "./inspect/read-tree.ts";
import type { InspectTrees, PublishedTree } from "./inspect/trees.ts";
import { matchesTree, type Selector, select } from "./selectors.ts";

export interface TreeSnapshot extends Snapshot, Omit<PublishedTree, "source"> {
  readonly isEscrowed: boolean;
  /** Boot time, in nanoseconds. */
  readonly timestamp: bigint;
}

/** Reads the trees that the selectors match, or with none all of them, in the order of their monikers and names. */
export async function snapshotInspect(
  zx: Zx,
  trees: InspectTrees,
  selectors: readonly Selector[] | undefined,
  timeout?: bigint,
): Promise<TreeSnapshot[]> {
  const snapshots = trees.all().map(async ({ moniker, url, name, source }): Promise<TreeSnapshot[]> => {
    const own = selectors?.filter((selector) => matchesTree(selector, moniker, name));
    if (own?.length === 0) return [];
    const { root: whole, errors } = await readTree(zx, source, timeout);
    const root = whole && own ? select(whole, own) : whole;
    if (!root && errors.length === 0) return [];
    return [{ moniker, url, name, isEscrowed: source instanceof Vmo, timestamp: zx.boot(), root, errors }];
  });
  const keyOf = ({ moniker, name }: TreeSnapshot): string => `${moniker}\0${name}`;
  return (await Promise.all(snapshots)).flat().sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : Number(keyOf(a) > keyOf(b))));
}
