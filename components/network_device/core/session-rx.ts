import { MAX_DESCRIPTOR_CHAIN } from "realm-runner/fidl/fuchsia.hardware.network";
import { type FrameHeader, NO_NEXT } from "../descriptors.ts";
import type { IndexFifo } from "../index-fifo.ts";
import type { SessionMemory } from "./session-memory.ts";

const MAX_UINT16 = 0xffff;

/** An empty buffer that a client has lent. */
export interface Space {
  readonly index: number;
  /** The client's own head, which comes before `start`. */
  readonly head: number;
  /** Where a frame may go in the data VMO. */
  readonly start: number;
  readonly capacity: number;
}

/** The bytes of a frame that are in one space. */
export interface Part {
  readonly space: Space;
  readonly offset: number;
  readonly length: number;
}

/** Whether a part lies in its space, at an offset that a descriptor can state. */
export function fits({ space, offset, length }: Part): boolean {
  return offset + length <= space.capacity && space.head + offset <= MAX_UINT16;
}

/** The receiving half of a session: its free rx buffers, and its rx FIFO. */
export class SessionRx {
  readonly fifo: IndexFifo;
  /** Space that neither the driver nor the client has. */
  readonly spare: Space[] = [];
  delivered = 0;
  readonly #memory: SessionMemory;
  readonly #depth: number;

  constructor(fifo: IndexFifo, memory: SessionMemory, depth: number) {
    this.fifo = fifo;
    this.#memory = memory;
    this.#depth = depth;
  }

  /** Reads free buffers from the FIFO, unless frames are waiting for room in it. Throws `BadDescriptor`. */
  collect(): void {
    if (this.spare.length >= this.#depth || !this.fifo.isFlushed) return;
    for (const index of this.fifo.read(this.#depth - this.spare.length)) {
      const { offset, head, length, tail } = this.#memory.rxExtent(index);
      this.spare.push({ index, head, start: offset + head, capacity: length + tail });
    }
    if (this.spare.length < this.#depth) this.fifo.awaitReadable();
  }

  /** Hands over a frame that is in this session's own space. */
  deliver(header: FrameHeader, parts: readonly Part[]): void {
    const { descriptors } = this.#memory;
    let next = NO_NEXT;
    for (let following = 0; following < parts.length; following++) {
      const { space, offset, length } = parts[parts.length - 1 - following] as Part;
      const tail = Math.min(space.capacity - offset - length, MAX_UINT16);
      descriptors.setLengths(space.index, space.head + offset, length, tail);
      descriptors.setChain(space.index, following, next);
      next = space.index;
    }
    descriptors.setHeader(next, header);
    this.fifo.push(next);
    this.delivered++;
  }

  /** Copies a frame into spare space, and hands it over. Returns false if there is too little. */
  deliverCopy(header: FrameHeader, frame: Uint8Array): boolean {
    const parts: Part[] = [];
    let placed = 0;
    do {
      const space = this.spare[this.spare.length - 1 - parts.length];
      if (!space || parts.length === MAX_DESCRIPTOR_CHAIN) return false;
      const length = Math.min(space.capacity, frame.length - placed);
      this.#memory.data.set(length === frame.length ? frame : frame.subarray(placed, placed + length), space.start);
      parts.push({ space, offset: 0, length });
      placed += length;
    } while (placed < frame.length);
    for (let used = 0; used < parts.length; used++) this.spare.pop();
    this.deliver(header, parts);
    return true;
  }
}
