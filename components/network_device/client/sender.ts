import { Status, ZxError } from "realm-runner";
import type { PortId } from "realm-runner/fidl/fuchsia.hardware.network";
import type { FrameHeader } from "../descriptors.ts";
import type { IndexFifo } from "../index-fifo.ts";
import { statusOfReturnFlags } from "../tx-results.ts";
import type { Buffers } from "./buffers.ts";

const MAX_WAITING_CALLS = 4096;

const CAUSES: Readonly<Record<number, string>> = {
  [Status.UNAVAILABLE]: "the port is offline or the device has stopped",
  [Status.NO_RESOURCES]: "the driver has no room",
  [Status.NOT_SUPPORTED]: "the driver does not support its flags",
  [Status.IO]: "the driver refused it, as it does one over the MTU",
};

export interface SendOptions {
  /** Default: the first type that the port can send. */
  readonly frameType?: number;
  /** A mask of `TxFlags`. */
  readonly flags?: number;
}

/** One call of `send`. */
interface PendingSend {
  readonly frames: readonly Uint8Array[];
  readonly header: FrameHeader;
  readonly resolve: () => void;
  readonly reject: (error: Error) => void;
  queued: number;
  returned: number;
  /** The status of the first frame that failed, or `OK`. */
  status: number;
}

/** Puts frames in buffers as those come free, in order, and settles each `send` with its result. */
export class Sender {
  readonly #fifo: IndexFifo;
  readonly #buffers: Buffers;
  readonly #port: PortId;
  readonly #frameTypes: readonly number[];
  readonly #free: number[];
  readonly #waiting: PendingSend[] = [];
  /** By descriptor. */
  readonly #inFlight: (PendingSend | undefined)[];
  #isFlushDue = false;
  #error: Error | undefined;

  constructor(fifo: IndexFifo, buffers: Buffers, port: PortId, frameTypes: readonly number[]) {
    this.#fifo = fifo;
    this.#buffers = buffers;
    this.#port = port;
    this.#frameTypes = frameTypes;
    this.#free = Array.from({ length: buffers.txCount }, (_, place) => buffers.rxCount + place);
    this.#inFlight = new Array(buffers.descriptors.count).fill(undefined);
  }

  send(frames: readonly Uint8Array[], { frameType = this.#frameTypes[0] ?? 0, flags = 0 }: SendOptions): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#check(frames, frameType);
      if (frames.length === 0) return resolve();
      const header = { frameType, base: this.#port.base, salt: this.#port.salt, flags };
      this.#waiting.push({ frames, header, resolve, reject, queued: 0, returned: 0, status: Status.OK });
      this.#fill();
      if (this.#isFlushDue) return;
      // So that the frames of one turn are one write.
      this.#isFlushDue = true;
      queueMicrotask(() => this.#flush());
    });
  }

  advance(): void {
    for (const index of this.#fifo.read()) this.#onReturned(index);
    this.#fill();
    this.#flush();
  }

  /** Fails the calls that have not been answered, and all later ones. */
  finish(error: Error): void {
    for (const index of this.#fifo.read()) this.#onReturned(index);
    this.#fifo.close();
    this.#error = error;
    for (const call of [...this.#inFlight.splice(0), ...this.#waiting.splice(0)]) call?.reject(error);
  }

  #check(frames: readonly Uint8Array[], frameType: number): void {
    if (this.#error) throw this.#error;
    if (!this.#frameTypes.includes(frameType)) {
      throw new ZxError(Status.INVALID_ARGS, `port ${this.#port.base} does not send frames of type ${frameType}`);
    }
    if (this.#waiting.length >= MAX_WAITING_CALLS) {
      throw new ZxError(Status.NO_RESOURCES, `${MAX_WAITING_CALLS} sends are waiting for buffers; await some of them`);
    }
    const { capacity } = this.#buffers;
    for (const frame of frames) {
      if (!(frame instanceof Uint8Array)) throw new TypeError("a frame is a Uint8Array");
      if (frame.length <= capacity) continue;
      throw new ZxError(
        Status.OUT_OF_RANGE,
        `a frame of ${frame.length} bytes is over the session's bufferLength of ${capacity}`,
      );
    }
  }

  #fill(): void {
    for (let call = this.#waiting[0]; call; call = this.#waiting[0]) {
      const index = this.#free.pop();
      if (index === undefined) return;
      this.#write(index, call.frames[call.queued++] as Uint8Array, call.header);
      this.#inFlight[index] = call;
      if (call.queued === call.frames.length) this.#waiting.shift();
    }
  }

  #write(index: number, frame: Uint8Array, header: FrameHeader): void {
    const { descriptors, data, txHead, txTail, minTxLength } = this.#buffers;
    const start = this.#buffers.offsetOf(index) + txHead;
    data.set(frame, start);
    if (frame.length < minTxLength) data.fill(0, start + frame.length, start + minTxLength);
    descriptors.setHeader(index, header);
    descriptors.setLengths(index, txHead, Math.max(frame.length, minTxLength), txTail);
    this.#fifo.push(index);
  }

  #flush(): void {
    this.#isFlushDue = false;
    this.#fifo.flush();
    if (this.#free.length < this.#buffers.txCount) this.#fifo.awaitReadable();
  }

  #onReturned(index: number): void {
    const call = this.#inFlight[index];
    if (!call) return;
    this.#inFlight[index] = undefined;
    this.#free.push(index);
    if (call.status === Status.OK) call.status = statusOfReturnFlags(this.#buffers.descriptors.returnFlags(index));
    if (++call.returned < call.frames.length) return;
    if (call.status === Status.OK) call.resolve();
    else call.reject(new ZxError(call.status, `a frame was not sent: ${CAUSES[call.status]}`));
  }
}
