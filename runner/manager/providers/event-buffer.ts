import { type Event, EventStream } from "../../../generated/fidl/fuchsia.component.ts";
import { type Connection, close, onClosed, serve } from "../../fidl/bindings/index.ts";
import { type Channel, Limits, Queue } from "../../kernel/index.ts";

const MAX_UNREAD_EVENTS = 100_000;

/** An upper bound on an event's size on the wire, apart from its moniker and URL. */
const EVENT_BYTES = 400;

/** The events that one connection to an event stream has yet to read. */
export class EventBuffer {
  readonly #events = new Queue<Event>();
  readonly #readers = new Queue<(reply: { events: Event[] }) => void>();
  readonly #warn: (warning: string) => void;
  #connection: Connection<EventStream> | undefined;
  #hasDropped = false;

  constructor(warn: (warning: string) => void) {
    this.#warn = warn;
  }

  get isServed(): boolean {
    return this.#connection !== undefined;
  }

  push(event: Event): void {
    this.#events.push(event);
    if (this.#events.size > MAX_UNREAD_EVENTS) {
      discard(this.#events.shift());
      if (!this.#hasDropped)
        this.#warn(`an event stream has ${MAX_UNREAD_EVENTS} unread events, and is dropping the oldest`);
      this.#hasDropped = true;
    }
    this.#readers.shift()?.({ events: this.#batch() });
  }

  serve(server: Channel, onEnd: () => void): void {
    this.#connection = serve(EventStream, server, {
      getNext: () =>
        this.#events.size > 0 ? { events: this.#batch() } : new Promise((resolve) => this.#readers.push(resolve)),
      waitForReady() {},
    });
    onClosed(this.#connection, () => {
      this.close();
      onEnd();
    });
  }

  close(): void {
    for (const event of this.#events.drain()) discard(event);
    if (this.#connection) close(this.#connection);
  }

  /** As many as are sure to fit in one message. */
  #batch(): Event[] {
    const batch: Event[] = [];
    let bytes = EVENT_BYTES;
    for (let next = this.#events.peek(); next && batch.length < Limits.MESSAGE_HANDLES; next = this.#events.peek()) {
      bytes += EVENT_BYTES + Buffer.byteLength(`${next.header?.moniker}${next.header?.componentUrl}`);
      if (bytes > Limits.MESSAGE_BYTES && batch.length > 0) break;
      batch.push(next);
      this.#events.shift();
    }
    return batch;
  }
}

function discard(event: Event | undefined): void {
  event?.payload?.capabilityRequested?.capability?.close("its provider did not read its event stream");
}
