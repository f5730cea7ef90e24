import { NO_NEXT } from "../descriptors.ts";
import type { IndexFifo } from "../index-fifo.ts";
import { type Buffers, roundUp, WORD } from "./buffers.ts";

export interface Frame {
  /** Yours to keep. Frames that arrived together are views of one `ArrayBuffer`. */
  readonly bytes: Uint8Array;
  readonly frameType: number;
  /** A mask of `RxFlags`. */
  readonly flags: number;
  /** Counts the session's frames from 1, as a lease's `holdUntilFrame` does. */
  readonly number: number;
}

type Step = IteratorResult<Frame, undefined>;

/**
 * Copies frames out as they come and lends their buffers again at once. The driver may be filling these buffers for
 * other sessions too, so a slow reader must not hold them.
 */
export class Receiver {
  dropped = 0;
  readonly #fifo: IndexFifo;
  readonly #buffers: Buffers;
  readonly #backlog: number;
  readonly #readers: { resolve(step: Step): void; reject(error: Error): void }[] = [];
  #unread: Frame[] = [];
  /** The index of the next frame in `#unread`. */
  #position = 0;
  #count = 0;
  #end: { readonly error: Error | undefined } | undefined;

  constructor(fifo: IndexFifo, buffers: Buffers, backlog: number) {
    this.#fifo = fifo;
    this.#buffers = buffers;
    this.#backlog = backlog;
    for (let index = 0; index < buffers.rxCount; index++) this.#lend(index);
    this.advance();
  }

  next(): Promise<Step> {
    const value = this.#unread[this.#position];
    if (value) {
      this.#position++;
      return Promise.resolve({ value, done: false });
    }
    if (this.#end) return this.#end.error ? Promise.reject(this.#end.error) : Promise.resolve({ value, done: true });
    return new Promise((resolve, reject) => this.#readers.push({ resolve, reject }));
  }

  advance(): void {
    const indices = this.#fifo.read();
    if (indices.length > 0) this.#take(indices);
    this.#fifo.flush();
    this.#fifo.awaitReadable();
  }

  /** What has arrived can still be read. After it comes `error`, or else the end. */
  finish(error: Error | undefined): void {
    this.advance();
    this.#fifo.close();
    this.#end = { error };
    for (const { resolve, reject } of this.#readers.splice(0)) this.next().then(resolve, reject);
  }

  #take(indices: readonly number[]): void {
    this.#unread = this.#unread.slice(this.#position);
    this.#position = 0;
    const room = this.#backlog + this.#readers.length - this.#unread.length;
    const kept = indices.slice(0, room);
    // One allocation for the batch, since one for each frame would cost more than the rest of its delivery.
    const slab = new Uint8Array(kept.reduce((sum, index) => sum + roundUp(this.#lengthOf(index), WORD), 0));
    let used = 0;
    for (const index of kept) {
      const bytes = slab.subarray(used, this.#copyOut(index, slab, used));
      used += roundUp(bytes.length, WORD);
      const { frameType, flags } = this.#buffers.descriptors.header(index);
      const value = { bytes, frameType, flags, number: ++this.#count };
      const reader = this.#readers.shift();
      if (reader) reader.resolve({ value, done: false });
      else this.#unread.push(value);
    }
    this.dropped += indices.length - kept.length;
    this.#count += indices.length - kept.length;
    for (const first of indices) for (let index = first; index !== NO_NEXT; ) index = this.#lend(index);
  }

  #lengthOf(first: number): number {
    let length = 0;
    for (let index = first; index !== NO_NEXT; index = this.#after(index))
      length += this.#buffers.descriptors.extent(index).length;
    return length;
  }

  /** Returns where the copy ends. */
  #copyOut(first: number, target: Uint8Array, start: number): number {
    const { descriptors, data } = this.#buffers;
    let end = start;
    for (let index = first; index !== NO_NEXT; index = this.#after(index)) {
      const { offset, head, length } = descriptors.extent(index);
      target.set(data.subarray(offset + head, offset + head + length), end);
      end += length;
    }
    return end;
  }

  #after(index: number): number {
    const { descriptors } = this.#buffers;
    return descriptors.chainLength(index) > 0 ? descriptors.next(index) : NO_NEXT;
  }

  /** Returns the descriptor that followed it. */
  #lend(index: number): number {
    const { descriptors, capacity } = this.#buffers;
    const next = this.#after(index);
    descriptors.setLengths(index, 0, capacity, 0);
    descriptors.setChain(index, 0, NO_NEXT);
    this.#fifo.push(index);
    return next;
  }
}
