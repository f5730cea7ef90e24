import { type Audit, audit, type RouteRow } from "../../routing/index.ts";
import { type InstanceFilter, type InstanceRow, rowOf, selected } from "./list.ts";
import type { RealmView, ViewedInstance } from "./view.ts";

/** A whole realm as plain data. */
export interface Snapshot {
  /** Parents first, in the manifests' order. */
  readonly instances: readonly InstanceRow[];
  /** The routes of those instances. A hop may lie in one that is not listed, such as a child of an unresolved one. */
  readonly routes: readonly RouteRow[];
  readonly collectionOffers: readonly RouteRow[];
}

export function snapshot(view: RealmView, { only }: { only?: InstanceFilter | undefined } = {}): Snapshot {
  const instances = selected(view, only);
  const { routes, collectionOffers } = auditOf(view, instances);
  return { instances: instances.map(rowOf), routes, collectionOffers };
}

export function auditOf({ router }: RealmView, instances: readonly ViewedInstance[]): Audit {
  return audit(router, instances, { failureOf: ({ failure }) => failure });
}
