import type { ComponentInstance } from "../../../manager/index.ts";
import type { Realm } from "../../../realm/index.ts";
import { parseMoniker } from "../../../routing/index.ts";
import { findOne, matching, viewOfRealm } from "../../queries/index.ts";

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
