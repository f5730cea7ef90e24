import { DirentType, WatchEvent } from "../../../generated/fidl/fuchsia.io.ts";
import {
  type ChangeListener,
  DirectoryNode,
  DirectoryWatcher,
  type Entry,
  listNode,
  type Node,
  nodeAt,
} from "../../io/index.ts";
import { type Cancel, type Zx, ZxError } from "../../kernel/index.ts";
import { type ServiceFilter, visibleInstances } from "../../routing/index.ts";

export interface FilteredPart {
  /** The provider's whole service. */
  readonly node: Node;
  /** At least one, from the provider to the user. */
  readonly filters: readonly ServiceFilter[];
}

/** The instances of a service that its offers let through, under the names that they give them. */
export class FilteredService extends DirectoryNode {
  readonly #zx: Zx;
  readonly #parts: readonly FilteredPart[];

  constructor(zx: Zx, parts: readonly FilteredPart[]) {
    super();
    this.#zx = zx;
    this.#parts = parts;
  }

  /** Asks no provider: a filter names every instance that can pass it. */
  lookup(name: string): Node | undefined {
    for (const { node, filters } of this.#parts) {
      const { renamedInstances = [], sourceInstanceFilter = [] } = filters[0] ?? {};
      // Renames come last so that they win: a name in the filter may be the result of one.
      const candidates = [...sourceInstanceFilter, ...renamedInstances.map(({ sourceName }) => sourceName)];
      const original = visibleInstances(candidates, filters).get(name);
      if (original !== undefined) return nodeAt(node, [original]);
    }
    return undefined;
  }

  async entries(): Promise<Entry[]> {
    const lists = await Promise.all(
      this.#parts.map(async ({ node, filters }) => {
        const provided = await listNode(this.#zx, node).catch((error: unknown): Entry[] => {
          // An aggregate leaves out a member that fails.
          if (error instanceof ZxError && this.#parts.length > 1) return [];
          throw error;
        });
        const names = provided.map(({ name }) => name);
        return [...visibleInstances(names, filters).keys()];
      }),
    );
    return Array.from(new Set(lists.flat()), (name) => ({ name, type: DirentType.DIRECTORY }));
  }

  override watch(listener: ChangeListener): Cancel {
    const watchers = this.#parts.map(({ node, filters }) => {
      const tell = (event: WatchEvent) => (original: string) => {
        for (const name of visibleInstances([original], filters).keys()) listener({ event, name });
      };
      return new DirectoryWatcher(this.#zx, node, {
        onAdded: tell(WatchEvent.ADDED),
        onRemoved: tell(WatchEvent.REMOVED),
      });
    });
    return () => {
      for (const watcher of watchers) watcher.close();
    };
  }
}
