import { type Connection, close, type ServerEnd, Status, serve } from "realm-runner";
import { MAX_STATUS_BUFFER, type PortStatus, StatusWatcher } from "realm-runner/fidl/fuchsia.hardware.network";

type Reply = { portStatus: PortStatus };

/** One client's view of a port's status. */
export class StatusWatcherServer {
  readonly connection: Connection<StatusWatcher>;
  readonly #capacity: number;
  readonly #unread: PortStatus[] = [];
  #latest: PortStatus;
  /** What the client was last told. */
  #seen: PortStatus | undefined;
  #answer: ((reply: Reply) => void) | undefined;

  constructor(server: ServerEnd<StatusWatcher>, status: PortStatus, buffer: number) {
    this.#capacity = Math.min(Math.max(buffer, 1), MAX_STATUS_BUFFER);
    this.#latest = status;
    this.connection = serve(StatusWatcher, server, { watchStatus: () => this.#watch() });
  }

  push(status: PortStatus): void {
    if (isSame(status, this.#latest)) return;
    this.#latest = status;
    if (this.#answer) this.#answerWith(status);
    else if (this.#seen && this.#unread.push(status) > this.#capacity) this.#unread.shift();
  }

  close(reason: string): void {
    close(this.connection, Status.CANCELED, reason);
  }

  #watch(): Promise<Reply> {
    const seen = this.#seen;
    if (seen) this.#answerWith(seen);
    return new Promise((resolve) => {
      this.#answer = resolve;
      let next = seen ? this.#unread.shift() : this.#latest;
      // The queue overflowed between these two, so the client already has this status.
      if (seen && next && isSame(next, seen)) next = this.#unread.shift();
      if (next) this.#answerWith(next);
    });
  }

  #answerWith(portStatus: PortStatus): void {
    this.#seen = portStatus;
    this.#answer?.({ portStatus });
    this.#answer = undefined;
  }
}

function isSame(a: PortStatus, b: PortStatus): boolean {
  return a.flags === b.flags && a.mtu === b.mtu;
}
