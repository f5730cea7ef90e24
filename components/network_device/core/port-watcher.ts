import { type Connection, close, type ServerEnd, Status, serve } from "realm-runner";
import { type DevicePortEvent, type PortId, PortWatcher } from "realm-runner/fidl/fuchsia.hardware.network";

const MAX_UNREAD = 64;

type Reply = { event: DevicePortEvent };

/** One client's view of which ports there are. */
export class PortWatcherServer {
  readonly connection: Connection<PortWatcher>;
  readonly #unread: DevicePortEvent[];
  #answer: ((reply: Reply) => void) | undefined;

  constructor(server: ServerEnd<PortWatcher>, existing: readonly PortId[]) {
    this.#unread = [...existing.map((id) => ({ existing: id })), { idle: {} }];
    this.connection = serve(PortWatcher, server, { watch: () => this.#watch() });
  }

  push(event: DevicePortEvent): void {
    if (this.#answer) this.#answer({ event });
    else if (this.#unread.push(event) > MAX_UNREAD)
      close(this.connection, Status.CANCELED, `more than ${MAX_UNREAD} port events were left unread`);
    this.#answer = undefined;
  }

  #watch(): Reply | Promise<Reply> {
    if (this.#answer) close(this.connection, Status.BAD_STATE, "Watch was called while another call was waiting");
    const event = this.#unread.shift();
    if (event) return { event };
    return new Promise((resolve) => {
      this.#answer = resolve;
    });
  }
}
