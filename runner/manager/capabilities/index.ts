import type { Node } from "../../io/index.ts";
import { Status, ZxError } from "../../kernel/index.ts";
import type { Source } from "../../routing/index.ts";
import type { ComponentInstance } from "../instance.ts";
import type { Provider, Requester } from "./provider.ts";

export type { Requester } from "./provider.ts";

type SourceType = Source<ComponentInstance>["type"];

export type ProviderTable = { readonly [Type in SourceType]?: Provider<Type> };

/** Finds the provider for the end of a route. */
export class Providers {
  readonly #table: ProviderTable;

  constructor(table: ProviderTable) {
    this.#table = table;
  }

  nodeOf(source: Source<ComponentInstance>, requester: Requester): Node | Promise<Node> {
    const provider = this.#table[source.type] as Provider<SourceType> | undefined;
    if (provider) return provider.nodeOf(source, requester);
    throw new ZxError(Status.NOT_SUPPORTED, `it routes, but a source of type "${source.type}" cannot be opened`);
  }
}
