// Opening, listing and watching through `fuchsia.io`, from any node and whoever serves it.
import { Directory, Flags, MAX_BUF, MAX_PATH_LENGTH, WatchMask } from "../../generated/fidl/fuchsia.io.ts";
import { createEndpoints, type Protocol, type ProxyOf, refuse } from "../fidl/bindings/index.ts";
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

/** Asks a directory to send its events on `watcher`, which is closed if that fails. Throws `ZxError`. */
export async function startWatch(zx: Zx, node: Node, watcher: Channel): Promise<void> {
  using directory = openDirectory(zx, node, Flags.PERM_ENUMERATE);
  requireOk(await directory.watch({ mask: EVERY_EVENT, options: 0, watcher }));
}

export type DirectoryProxy = ProxyOf<Directory>;

/** The node at `base` in a directory that another process serves. */
export function remoteNode(directory: Pick<DirectoryProxy, "open">, base: string): Node {
  const prefix = base === "." || base === "/" ? [] : [base];
  return { open: ({ path, flags, object }) => openAt(directory, [...prefix, ...path].join("/") || ".", flags, object) };
}

function openAt(directory: Pick<DirectoryProxy, "open">, path: string, flags: bigint, object: Channel): void {
  if (Buffer.byteLength(path) > MAX_PATH_LENGTH) {
    return refuse(object, Status.BAD_PATH, `a path has at most ${MAX_PATH_LENGTH} bytes`);
  }
  try {
    directory.open({ path, flags, options: {}, object });
  } catch (error) {
    // The proxy is closed. `object` was closed with it, so the client sees the failure.
    if (!(error instanceof ZxError)) throw error;
  }
}
