import type { ChildRef, CollectionRef } from "../manifest/index.ts";
import type { RoutingInstance } from "./instance.ts";
import { childMoniker, monikerPath, relativeMoniker } from "./moniker.ts";

/** The children and collections of `instance` whose subtrees an event stream reports. */
export interface EventScope<I> {
  readonly instance: I;
  readonly refs: readonly (ChildRef | CollectionRef)[];
}

/** The moniker that a stream reports for an event, or undefined if the event is out of its scope. */
export function monikerInScope<I extends RoutingInstance<I>>(
  scope: EventScope<I> | undefined,
  moniker: string,
): string | undefined {
  if (!scope) return moniker;
  const below = relativeMoniker(moniker, scope.instance.moniker);
  const [top] = below === undefined ? [] : monikerPath(below);
  if (!top) return undefined;
  const ref = scope.refs.find(({ name }) => name === (top.collection ?? top.name));
  if (!ref) return undefined;
  // A collection's members keep their names, or they could not be told apart.
  if (ref.type === "collection") return below;
  return relativeMoniker(moniker, childMoniker(scope.instance.moniker, top.name));
}
