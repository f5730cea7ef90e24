import type { Node } from "../../io/index.ts";
import { type ChannelObject, channelObjectOf } from "../../kernel/index.ts";
import type { ComponentInstance } from "../tree/instance.ts";

/** A channel that was opened through the manager. */
export interface RoutedConnection {
  /** Who used the capability. Undefined for a test or a command, which open what an instance exposes. */
  readonly user: ComponentInstance | undefined;
  /** The capability's name, as its user asked for it. */
  readonly name: string;
  /** The server end, in whichever process holds it now. */
  readonly server: ChannelObject;
}

/** The connections that are open in a realm, for `intercept` and for reports of who waits for whom. */
export class Connections {
  #all: RoutedConnection[] = [];
  #pruneAt = 16;
  readonly #listeners = new Set<(connection: RoutedConnection) => void>();

  /** Notes each channel that `node` is opened with. */
  tracked(node: Node, user: ComponentInstance | undefined, name: string): Node {
    return {
      open: (request) => {
        this.#add({ user, name, server: channelObjectOf(request.object) });
        node.open(request);
      },
    };
  }

  open(): readonly RoutedConnection[] {
    this.#all = this.#all.filter(({ server }) => server.peer);
    return this.#all;
  }

  /** `listener` is called before the connection reaches its provider. */
  subscribe(listener: (connection: RoutedConnection) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  #add(connection: RoutedConnection): void {
    // Closed ones are dropped in batches: watching each channel for its close would slow every message on it.
    if (this.#all.length >= this.#pruneAt) this.#pruneAt = 2 * this.open().length + 16;
    this.#all.push(connection);
    for (const listener of this.#listeners) listener(connection);
  }
}
