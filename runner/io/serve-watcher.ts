import { MAX_BUF, WatchEvent } from "../../generated/fidl/fuchsia.io.ts";
import type { Channel } from "../kernel/index.ts";
import type { ServedDirectory } from "./connection.ts";
import { byName, type Change, encodeChange } from "./entries.ts";

/** Sends what is in a directory, and then each change, until the watcher closes. Throws `ZxError`. */
export async function serveWatcher(directory: ServedDirectory, mask: number, watcher: Channel): Promise<void> {
  // Some directories take time to list, and what changes meanwhile may or may not be in the list.
  const names = new Set<string>();
  let early: Change[] | undefined = [];
  const onChange = (change: Change): void => {
    if (early) return void early.push(change);
    const { event, name } = change;
    if (event === WatchEvent.ADDED ? names.has(name) : event === WatchEvent.REMOVED && !names.delete(name)) return;
    if (event === WatchEvent.ADDED) names.add(name);
    send(watcher, mask, [change]);
    if (event === WatchEvent.DELETED) end();
  };
  const unwatch = directory.watch(onChange);
  const end = (): void => {
    unwatch();
    watcher.close();
  };
  watcher.listen({
    onMessage(_, handles) {
      for (const handle of handles) handle.close();
    },
    onPeerClosed: end,
  });

  try {
    for (const { name } of (await directory.entries()).toSorted(byName)) names.add(name);
  } catch (error) {
    end();
    throw error;
  }
  const existing = Array.from(names, (name): Change => ({ event: WatchEvent.EXISTING, name }));
  send(watcher, mask, [...existing, { event: WatchEvent.IDLE, name: "" }]);
  const missed = early;
  early = undefined;
  for (const change of missed) onChange(change);
}

/** A change takes at most 257 bytes. */
const CHANGES_PER_MESSAGE = Math.floor(Number(MAX_BUF) / 257);

function send(watcher: Channel, mask: number, changes: readonly Change[]): void {
  const wanted = changes.filter(({ event }) => mask & (1 << event)).map(encodeChange);
  for (let at = 0; at < wanted.length && watcher.isValid; at += CHANGES_PER_MESSAGE) {
    watcher.send(Buffer.concat(wanted.slice(at, at + CHANGES_PER_MESSAGE)));
  }
}
