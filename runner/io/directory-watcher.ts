import { WatchEvent } from "../../generated/fidl/fuchsia.io.ts";
import { type Channel, type Zx, ZxError } from "../kernel/index.ts";
import { startWatch } from "./client.ts";
import { decodeChanges } from "./entries.ts";
import { isEntryName, type Node } from "./node.ts";

export interface WatchListener {
  onAdded(name: string): void;
  onRemoved(name: string): void;
}

/** Tracks the names in a directory. If the directory is deleted or cannot be watched, there are none. */
export class DirectoryWatcher {
  /** Resolves once the initial names have been reported, or the watch has failed. */
  readonly ready: Promise<void>;
  readonly #names = new Set<string>();
  readonly #channel: Channel;
  readonly #listener: WatchListener;
  #onReady = (): void => {};

  constructor(zx: Zx, node: Node, listener: WatchListener) {
    const [channel, watcher] = zx.createChannel();
    this.#channel = channel;
    this.#listener = listener;
    this.ready = new Promise((resolve) => {
      this.#onReady = resolve;
    });
    channel.listen({
      onMessage: (bytes, handles) => {
        for (const handle of handles) handle.close();
        for (const { event, name } of decodeChanges(bytes)) this.#onChange(event, name);
      },
      onPeerClosed: () => this.close(),
    });
    startWatch(zx, node, watcher).catch((error: unknown) => {
      if (!(error instanceof ZxError)) throw error;
      this.close();
    });
  }

  get isOpen(): boolean {
    return this.#channel.isValid;
  }

  /** Stops watching, and reports every name as removed. */
  close(): void {
    this.#channel.close();
    for (const name of this.#names) this.#onChange(WatchEvent.REMOVED, name);
    this.#onReady();
  }

  #onChange(event: WatchEvent, name: string): void {
    if (event === WatchEvent.IDLE) this.#onReady();
    else if (event === WatchEvent.DELETED) this.close();
    else if (event === WatchEvent.REMOVED) {
      if (this.#names.delete(name)) this.#listener.onRemoved(name);
    } else if (this.isOpen && isEntryName(name) && !this.#names.has(name)) {
      this.#names.add(name);
      this.#listener.onAdded(name);
    }
  }
}
