// Opening, listing and watching through `fuchsia.io`, from any node and whoever serves it.
import { Directory, Flags, MAX_BUF, WatchMask } from "../../generated/fidl/fuchsia.io.ts";
import { createEndpoints, type Protocol, type ProxyOf } from "../fidl/bindings/index.ts";
import { type Channel, Status, type Zx, ZxError } from "../kernel/index.ts";
import { decodeEntries, type Entry } from "./entries.ts";
import type { Node } from "./node.ts";

/** Returns at once. If the open fails, the first call rejects with the reason. */
export function openAs<P extends Protocol>(zx: Zx, protocol: P, node: Node, flags: bigint): ProxyOf<P> {
  const { proxy, server } = createEndpoints(zx, protocol);
  node.open({ path: [], flags, object: server });
  return proxy;
}

export function openDirectory(zx: Zx, node: Node, flags: bigint): ProxyOf<Directory> {
  return openAs(zx, Directory, node, flags | Flags.PROTOCOL_DIRECTORY);
}

/** For the methods that answer with a status of their own. */
export function requireOk<Reply extends { s: number }>(reply: Reply): Reply {
  if (reply.s !== Status.OK) throw new ZxError(reply.s);
  return reply;
}

/** Without `.`. Throws `ZxError`. */
export async function listNode(zx: Zx, node: Node): Promise<Entry[]> {
  using directory = openDirectory(zx, node, Flags.PERM_ENUMERATE);
  const entries: Entry[] = [];
  for (;;) {
    const { dirents } = requireOk(await directory.readDirents({ maxBytes: MAX_BUF }));
    if (dirents.length === 0) return entries.filter(({ name }) => name !== ".");
    entries.push(...decodeEntries(dirents));
  }
}

const EVERY_EVENT = WatchMask.DELETED | WatchMask.ADDED | WatchMask.REMOVED | WatchMask.EXISTING | WatchMask.IDLE;

/** Has a directory's events sent on `watcher`, which closes if that fails. Throws `ZxError`. */
export async function startWatch(zx: Zx, node: Node, watcher: Channel): Promise<void> {
  using directory = openDirectory(zx, node, Flags.PERM_ENUMERATE);
  requireOk(await directory.watch({ mask: EVERY_EVENT, options: 0, watcher }));
}
