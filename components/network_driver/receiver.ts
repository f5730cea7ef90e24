import type { ProxyOf } from "realm-runner";
import { FrameType, InfoType } from "realm-runner/fidl/fuchsia.hardware.network";
import {
  type BufferMetadata,
  MAX_BUFFER_PARTS,
  type NetworkDeviceIfc,
  type RxBuffer,
  type RxBufferPart,
} from "realm-runner/fidl/fuchsia.hardware.network.driver";
import type { FrameCounts } from "./link-config.ts";

const MAX_BACKLOG = 1024;
const NO_INFO = { noInfo: { nothing: 0 } };

/** An `RxSpaceBuffer`, found in its VMO. */
export interface Space {
  readonly id: number;
  readonly memory: Uint8Array;
  readonly offset: number;
  readonly length: number;
}

/** Puts arriving frames in the core's rx space. While there is none, they wait in a backlog. */
export class Receiver {
  /** How many `RxBuffer`s it has completed, for a lease's `hold_until_frame`. */
  completed = 0n;
  readonly #ifc: ProxyOf<NetworkDeviceIfc>;
  readonly #counts: FrameCounts;
  /** Used oldest first, so that an ended session's space does not stay here. */
  readonly #spaces: Space[] = [];
  #backlog: { readonly port: number; readonly frame: Uint8Array }[] = [];
  #batch: RxBuffer[] = [];

  constructor(ifc: ProxyOf<NetworkDeviceIfc>, counts: FrameCounts) {
    this.#ifc = ifc;
    this.#counts = counts;
  }

  receive(port: number, frame: Uint8Array): void {
    if (this.#backlog.length === 0 && this.#place(port, frame)) return;
    if (this.#backlog.length < MAX_BACKLOG) this.#backlog.push({ port, frame: new Uint8Array(frame) });
    else this.#counts.dropped++;
  }

  addSpace(spaces: readonly Space[]): void {
    this.#spaces.push(...spaces);
    const firstLeft = this.#backlog.findIndex(({ port, frame }) => !this.#place(port, frame));
    this.#backlog.splice(0, firstLeft < 0 ? this.#backlog.length : firstLeft);
    this.flush();
  }

  /** Gives back all the space that it has, and `more`, unfulfilled. */
  returnSpace(more: readonly { readonly id: number }[] = []): void {
    for (const { id } of [...this.#spaces.splice(0), ...more]) {
      this.#batch.push({ meta: metadata(0), data: [{ id, offset: 0, length: 0 }] });
    }
    this.flush();
  }

  /** Loses the backlog of one port, or of both. */
  discard(port?: number): void {
    const kept = this.#backlog.filter((entry) => port !== undefined && entry.port !== port);
    this.#counts.lost += this.#backlog.length - kept.length;
    this.#backlog = kept;
  }

  flush(): void {
    if (this.#batch.length === 0) return;
    this.#ifc.completeRx({ rx: this.#batch });
    this.completed += BigInt(this.#batch.length);
    this.#batch = [];
  }

  /** Returns false if the frame must wait for more space. */
  #place(port: number, frame: Uint8Array): boolean {
    let count = 0;
    for (let room = 0; room < frame.length; count++) {
      if (count === MAX_BUFFER_PARTS) {
        this.#counts.dropped++;
        return true;
      }
      const space = this.#spaces[count];
      if (!space) return false;
      room += space.length;
    }
    const data: RxBufferPart[] = [];
    for (let placed = 0; data.length < count; ) {
      const { id, memory, offset, length: room } = this.#spaces.shift() as Space;
      const length = Math.min(room, frame.length - placed);
      memory.set(count === 1 ? frame : frame.subarray(placed, placed + length), offset);
      data.push({ id, offset: 0, length });
      placed += length;
    }
    this.#batch.push({ meta: metadata(port), data });
    this.#counts.delivered++;
    return true;
  }
}

function metadata(port: number): BufferMetadata {
  return { port, info: NO_INFO, infoType: InfoType.NO_INFO, flags: 0, frameType: FrameType.ETHERNET };
}
