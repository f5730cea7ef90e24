import type { Readable } from "node:stream";
import type { ComponentInstance } from "../../../manager/index.ts";
import type { Realm } from "../../../realm/index.ts";
import { parseMoniker } from "../../../routing/index.ts";
import { findOne, matching, viewOfRealm } from "../../queries/index.ts";
import type { ParamsOf, RequestType } from "./params.ts";

export interface Context<Item = never> {
  /** Throws `UserError` while a watched realm is not up. */
  readonly realm: Realm;
  /** Aborts when the client hangs up, or the server closes. The result is still sent in the second case. */
  readonly signal: AbortSignal;
  /** Streams an item ahead of the result. Await it: it resolves only as fast as the client reads. */
  emit(item: Item): Promise<void>;
  /** What the client sends after its first item. Until someone listens, it is dropped. */
  readonly input: Readable;
  /** Asks for the realm to shut down, and its process to end. */
  endRealm(): void;
}

/** Parameters, items and results are all JSON. A refusal is a thrown `UserError`. */
export type Handlers = {
  readonly [Type in RequestType]: (params: ParamsOf<Type>, context: Context<unknown>) => unknown;
};

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener("abort", () => resolve())));
}

/** The one instance that `query` matches as the realm stands. Throws `UserError`. */
export function existing(realm: Realm, query: string): ComponentInstance {
  // Every instance that the view of a running realm lists is a live one.
  return findOne(viewOfRealm(realm), query).live as ComponentInstance;
}

/** As `existing`, but a whole moniker may also lead through ancestors that have to be resolved first. */
export async function reached(realm: Realm, query: string): Promise<ComponentInstance> {
  const isPath = parseMoniker(query)?.includes("/") ?? false;
  return isPath && matching(viewOfRealm(realm), query).length === 0
    ? realm.resolver.find(query)
    : existing(realm, query);
}
