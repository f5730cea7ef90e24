import { DirentType } from "../../generated/fidl/fuchsia.io.ts";
import { DirectoryNode } from "./directory.ts";
import type { Entry } from "./entries.ts";
import type { Node } from "./node.ts";

/** A file or a directory that is found when it is opened. `find` throws `ZxError` if it is not there. */
export type Overlay = readonly [path: readonly string[], find: () => Node];

/** A read-only view of a directory, with further nodes at any depth. Those hide what the directory has at their paths. */
export class OverlayDirectory extends DirectoryNode {
  readonly #base: DirectoryNode | undefined;
  readonly #overlays: readonly Overlay[];

  /** Of two overlays at one path, the later wins. */
  constructor(base: DirectoryNode | undefined, overlays: readonly Overlay[]) {
    super();
    this.#base = base;
    this.#overlays = overlays;
  }

  lookup(name: string): Node | undefined {
    const under = this.#overlays
      .filter(([[first]]) => first === name)
      .map(([path, find]): Overlay => [path.slice(1), find]);
    const node = under.findLast(([path]) => path.length === 0)?.[1]() ?? this.#base?.lookup(name);
    const deeper = under.filter(([path]) => path.length > 0);
    return deeper.length === 0 ? node : new OverlayDirectory(node instanceof DirectoryNode ? node : undefined, deeper);
  }

  async entries(): Promise<Entry[]> {
    const names = new Set(this.#overlays.flatMap(([[name]]) => name ?? []));
    const added = [...names].map((name) => ({ name, type: this.lookup(name)?.type ?? DirentType.UNKNOWN }));
    return [...((await this.#base?.entries()) ?? []).filter(({ name }) => !names.has(name)), ...added];
  }
}
