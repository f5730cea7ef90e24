import { close, onClosed, type ProxyOf, Status, ZxError } from "realm-runner";
import type { DelegatedRxLease, Fifos, Port, PortId, Session } from "realm-runner/fidl/fuchsia.hardware.network";
import { IndexFifo } from "../index-fifo.ts";
import type { Buffers } from "./buffers.ts";
import { type Frame, Receiver } from "./receiver.ts";
import { Sender, type SendOptions } from "./sender.ts";

/**
 * A session on one port. Iterate over it for the frames that arrive; leaving the loop does not close it. The loop ends
 * after `close`, and throws `ZxError` if the port is removed or the device ends the session.
 */
export interface NetworkSession extends AsyncIterable<Frame, undefined>, Disposable {
  readonly portId: PortId;
  /** For the port's status, counters and address. It closes with the session. */
  readonly port: ProxyOf<Port>;
  /** How many frames came while the backlog was full. */
  readonly dropped: number;
  /**
   * Sends a frame, or several, after those of earlier calls. It resolves when the driver has sent them all, and they
   * must not change until then. If one was not sent it rejects with `ZxError`.
   */
  send(frames: Uint8Array | readonly Uint8Array[], options?: SendOptions): Promise<void>;
  /** The next frame, or undefined once the session is closed. */
  receive(): Promise<Frame | undefined>;
  /** The next lease, for a session with `RECEIVE_RX_POWER_LEASES`. One call may wait at a time. */
  nextLease(): Promise<DelegatedRxLease>;
  /** Sends that are not finished reject with `CANCELED`. Safe to repeat. */
  close(): void;
}

export interface SessionParts {
  readonly session: ProxyOf<Session>;
  readonly fifos: Fifos;
  readonly buffers: Buffers;
  readonly port: ProxyOf<Port>;
  readonly portId: PortId;
  readonly txTypes: readonly number[];
  readonly backlog: number;
}

export class OpenSession implements NetworkSession {
  readonly portId: PortId;
  readonly port: ProxyOf<Port>;
  readonly #session: ProxyOf<Session>;
  readonly #receiver: Receiver;
  readonly #sender: Sender;
  #isOver = false;

  constructor({ session, fifos, buffers, port, portId, txTypes, backlog }: SessionParts) {
    this.portId = portId;
    this.port = port;
    this.#session = session;
    // A closed FIFO needs no handling: the session's channel closes too, and its epitaph has the reason.
    const onEnd = (error?: Error): void => error && this.#finish(error);
    const rx = new IndexFifo(fifos.rx, { onReady: () => this.#receiver.advance(), onEnd });
    const tx = new IndexFifo(fifos.tx, { onReady: () => this.#sender.advance(), onEnd });
    this.#receiver = new Receiver(rx, buffers, backlog);
    this.#sender = new Sender(tx, buffers, portId, txTypes);
    onClosed(session, (closure) => this.#finish(closure));
    onClosed(port, (closure) => this.#finish(closure));
  }

  get dropped(): number {
    return this.#receiver.dropped;
  }

  send(frames: Uint8Array | readonly Uint8Array[], options: SendOptions = {}): Promise<void> {
    return this.#sender.send(Array.isArray(frames) ? [...frames] : [frames as Uint8Array], options);
  }

  async receive(): Promise<Frame | undefined> {
    return (await this.#receiver.next()).value;
  }

  [Symbol.asyncIterator](): AsyncIterator<Frame, undefined> {
    return { next: () => this.#receiver.next() };
  }

  async nextLease(): Promise<DelegatedRxLease> {
    return (await this.#session.watchDelegatedRxLease()).lease;
  }

  close(): void {
    this.#finish(undefined);
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #finish(error: Error | undefined): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#receiver.finish(error);
    this.#sender.finish(error ?? new ZxError(Status.CANCELED, "the session was closed"));
    close(this.#session);
    close(this.port);
  }
}
