import { type Connection, close, onClosed, type Protocol } from "realm-runner";

/** Open connections that are to be closed together. */
export class Connections {
  readonly #open = new Set<Connection<Protocol>>();

  add(connection: Connection<Protocol>): void {
    this.#open.add(connection);
    onClosed(connection, () => this.#open.delete(connection));
  }

  closeAll(reason: string): void {
    for (const connection of this.#open) close(connection, undefined, reason);
  }
}
