import { guarded, type Node, nodeAt, operationsOf, restricted, splitPath } from "../../io/index.ts";
import { Status, type Zx, ZxError } from "../../kernel/index.ts";
import type { Source } from "../../routing/index.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { FilteredService } from "./filtered-service.ts";
import type { Provider, Requester } from "./provider.ts";

export type { Requester } from "./provider.ts";

type SourceType = Source<ComponentInstance>["type"];

export type ProviderTable = { readonly [Type in SourceType]?: Provider<Type> };

/** Finds the provider for the end of a route, and narrows what it serves to what the route grants. */
export class Providers {
  readonly #zx: Zx;
  readonly #table: ProviderTable;

  constructor(zx: Zx, table: ProviderTable) {
    this.#zx = zx;
    this.#table = table;
  }

  async nodeOf(source: Source<ComponentInstance>, requester: Requester): Promise<Node> {
    const provider = this.#table[source.type] as Provider<SourceType> | undefined;
    if (!provider) {
      throw new ZxError(Status.NOT_SUPPORTED, `it routes, but a source of type "${source.type}" cannot be opened`);
    }
    const whole = await provider.nodeOf(source, requester);
    if (!("subdir" in source)) return whole;
    const { subdir, rights, filters } = source;
    if (filters.length > 0) return new FilteredService(this.#zx, [{ node: whole, filters }]);
    const node = subdir === "" ? whole : nodeAt(whole, splitPath(subdir) ?? [subdir]);
    if (!rights) return node;
    // The manager's own directories check rights. A program's may not.
    const granted = operationsOf(rights);
    return source.type === "component" ? guarded(this.#zx, node, granted) : restricted(node, granted);
  }
}
