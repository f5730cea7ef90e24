import { createEndpoints, type ProxyOf } from "../../fidl/bindings/index.ts";
import type { Protocol } from "../../fidl/wire/index.ts";
import type { Zx } from "../../kernel/index.ts";
import type { Realm } from "../../realm/index.ts";
import { displayPath, UserError } from "../../source/index.ts";
import { builtinName, DEBUG_SHARD } from "../../workspace/index.ts";
import { capabilityNameOf } from "./requests/find-method.ts";

/** Connects a host process to the realm's limbo or debug agent. Throws `UserError`, with how to add it, if it has none. */
export async function connectToBundled<P extends Protocol>(
  realm: Realm,
  zx: Zx,
  component: "limbo" | "debug_agent",
  protocol: P,
): Promise<ProxyOf<P>> {
  const decl = await realm.lifecycle.resolve(realm.root);
  const instance = [...realm.root.subtree()].find(({ url }) => builtinName(url) === component);
  if (!instance) {
    const fix = `run it with --limbo, or add include: [ "${DEBUG_SHARD}" ] to ${displayPath(decl.file)}`;
    throw new UserError(`this realm has no ${component}; ${fix}`);
  }
  const { proxy, server } = createEndpoints(zx, protocol);
  realm.openExposed(instance.moniker, capabilityNameOf(protocol), server);
  return proxy;
}
