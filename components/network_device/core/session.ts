import { type Connection, close, createEnds, type Failure, fail, onClosed, Status, serve } from "realm-runner";
import {
  type DelegatedRxLease,
  type DelegatedRxLeaseHandle,
  type Device_OpenSession_Response,
  type PortId,
  SessionFlags,
  Session as SessionProtocol,
} from "realm-runner/fidl/fuchsia.hardware.network";
import type { FrameHeader } from "../descriptors.ts";
import { type FifoListener, INDEX_BYTES, IndexFifo } from "../index-fifo.ts";
import { returnFlagsOf } from "../tx-results.ts";
import type { Core } from "./core.ts";
import { type Lease, type LeaseHolder, release } from "./leases.ts";
import { fifoDepth } from "./limits.ts";
import type { DevicePort } from "./port.ts";
import type { Ports } from "./ports.ts";
import { BadDescriptor, type SessionMemory } from "./session-memory.ts";
import { SessionRx } from "./session-rx.ts";

export interface SessionSetup {
  readonly name: string;
  readonly flags: number;
  readonly vmoId: number;
  readonly memory: SessionMemory;
}

interface Attachment {
  readonly port: DevicePort;
  readonly frameTypes: readonly number[];
}

/** One client's session. After it ends, it is kept until the driver has returned its buffers. */
export class Session implements LeaseHolder {
  readonly name: string;
  readonly vmoId: number;
  readonly memory: SessionMemory;
  readonly rx: SessionRx;
  readonly tx: IndexFifo;
  /** The handles for the client. */
  readonly clientEnds: Device_OpenSession_Response;
  /** How many of its buffers the driver has. */
  lent = 0;
  /** Frames for it that it had no room for. */
  missed = 0;
  lastRxFrame = 0;
  /** Why it ended, if it has. */
  ending: string | undefined;
  readonly #core: Core;
  readonly #flags: number;
  readonly #connection: Connection<SessionProtocol>;
  readonly #attached = new Map<number, Attachment>();
  #unreadLease: Lease | undefined;
  #answerLease: ((reply: { lease: DelegatedRxLease }) => void) | undefined;

  constructor(core: Core, ports: Ports, { name, flags, vmoId, memory }: SessionSetup) {
    this.name = name;
    this.vmoId = vmoId;
    this.memory = memory;
    this.#core = core;
    this.#flags = flags;

    const { zx, limits } = core;
    const [rx, clientRx] = zx.createFifo(fifoDepth(limits.rxDepth), INDEX_BYTES);
    const [tx, clientTx] = zx.createFifo(fifoDepth(limits.txDepth), INDEX_BYTES);
    const listener: FifoListener = { onReady: () => core.wake(), onEnd: () => this.end("its client closed a FIFO") };
    this.rx = new SessionRx(new IndexFifo(rx, listener), memory, fifoDepth(limits.rxDepth));
    this.tx = new IndexFifo(tx, listener);

    const { client, server } = createEnds(zx, SessionProtocol);
    this.clientEnds = { session: client, fifos: { rx: clientRx, tx: clientTx } };
    this.#connection = serve(SessionProtocol, server, {
      attach: ({ port, rxFrames }) => this.#attach(ports.find(port), rxFrames),
      detach: ({ port }) => this.#detach(port),
      close: () => this.end("its client closed it"),
      watchDelegatedRxLease: () => this.#watchLease(),
      registerForTx: () => ({ successful: 0, status: core.notSimulated("Session.RegisterForTx") }),
      unregisterForTx: () => ({ successful: 0, status: core.notSimulated("Session.UnregisterForTx") }),
    });
    onClosed(this.#connection, () => this.end("its channel closed"));
  }

  get hasPorts(): boolean {
    return this.#attached.size > 0;
  }

  get wantsLeases(): boolean {
    return !this.ending && this.has(SessionFlags.RECEIVE_RX_POWER_LEASES);
  }

  has(flag: number): boolean {
    return (this.#flags & flag) !== 0;
  }

  attachedPort({ base, salt }: PortId): DevicePort | undefined {
    const port = this.#attached.get(base)?.port;
    return port?.id.salt === salt ? port : undefined;
  }

  isSubscribed({ base, frameType }: FrameHeader): boolean {
    return this.#attached.get(base)?.frameTypes.includes(frameType) ?? false;
  }

  /** Detaches a port that is being removed, of which the driver is not told. */
  forget(port: DevicePort): void {
    this.#attached.delete(port.id.base);
  }

  collectSpace(): void {
    try {
      if (this.hasPorts) this.rx.collect();
    } catch (error) {
      this.endFor(error);
    }
  }

  /** Copies in a frame from another session's VMO. Returns false if it has no room. */
  copyIn(header: FrameHeader, frame: Uint8Array): boolean {
    if (this.rx.deliverCopy(header, frame)) return true;
    if (this.missed++ === 0)
      this.#core.log.warn(`session "${this.name}" is missing frames: it has too little rx space`);
    return false;
  }

  returnTx(index: number, status: number): void {
    this.memory.descriptors.setReturnFlags(index, returnFlagsOf(status));
    this.tx.push(index);
  }

  offerLease(handle: DelegatedRxLeaseHandle): void {
    release(this.#unreadLease?.handle);
    this.#unreadLease = { handle, holdUntilFrame: BigInt(this.rx.delivered) };
  }

  /** Writes what is ready to the FIFOs, and only after that passes on a lease. */
  flush(): void {
    this.rx.fifo.flush();
    this.tx.flush();
    if (!this.#unreadLease || !this.#answerLease || !this.rx.fifo.isFlushed) return;
    this.#answerLease({ lease: this.#unreadLease });
    this.#unreadLease = undefined;
    this.#answerLease = undefined;
  }

  /** Ends it for a bad descriptor. Any other error is rethrown. */
  endFor(error: unknown): void {
    if (!(error instanceof BadDescriptor)) throw error;
    this.#core.log.warn(`ending session "${this.name}": ${error.message}`);
    this.end(error.message);
  }

  end(reason: string): void {
    if (this.ending) return;
    this.ending = reason;
    for (const { port } of this.#attached.values()) port.onDetached();
    this.#attached.clear();
    release(this.#unreadLease?.handle);
    this.#unreadLease = undefined;
    this.#core.wake();
  }

  /** Closes the channel and FIFOs, which tells the client that the driver no longer uses its VMO. */
  destroy(): void {
    this.flush();
    close(this.#connection, Status.CANCELED, `the session ended: ${this.ending}`);
    this.rx.fifo.close();
    this.tx.close();
    if (this.missed > 0) this.#core.log.warn(`session "${this.name}" missed ${this.missed} frames in all`);
  }

  describe(): string {
    const state = this.ending ? `ending (${this.ending})` : `on ports [${[...this.#attached.keys()].join(", ")}]`;
    const frames = `${this.rx.delivered} frames delivered, ${this.missed} missed`;
    return `session "${this.name}": ${state}, ${frames}, ${this.lent} buffers with the driver`;
  }

  #attach(port: DevicePort | undefined, frameTypes: readonly number[]): Failure<number> | undefined {
    if (this.ending) return fail(Status.BAD_STATE);
    if (!port) return fail(Status.NOT_FOUND);
    if (!frameTypes.every((type) => port.rxTypes.includes(type))) return fail(Status.INVALID_ARGS);
    if (this.#attached.has(port.id.base)) return fail(Status.ALREADY_BOUND);
    this.#attached.set(port.id.base, { port, frameTypes });
    port.onAttached();
    this.#core.wake();
    return undefined;
  }

  #detach(id: PortId): Failure<number> | undefined {
    const port = this.attachedPort(id);
    if (!port) return fail(Status.NOT_FOUND);
    this.forget(port);
    port.onDetached();
    this.#core.wake();
    return undefined;
  }

  #watchLease(): Promise<{ lease: DelegatedRxLease }> {
    if (this.#answerLease) {
      close(this.#connection, Status.BAD_STATE, "WatchDelegatedRxLease was called while another call was waiting");
    }
    return new Promise((resolve) => {
      this.#answerLease = resolve;
      this.flush();
    });
  }
}
