import { Limits } from "../../kernel/index.ts";
import { placeAfter } from "./hatch.ts";

const [PLACE, HANDLE, LENGTH] = [0, 1, 2];
const HEADER_WORDS = 4;
const EMPTY = 0;

/**
 * Room for one channel message from a worker, in shared memory. Waking another thread is most of the cost of a call, so
 * the message that a turn sends waits here for the message that ends the turn, or until the kernel's thread comes to look.
 */
export class Mailbox {
  readonly #header: Int32Array;
  readonly #bytes: Uint8Array;

  static createMemory(): SharedArrayBuffer {
    return new SharedArrayBuffer(4 * HEADER_WORDS + Limits.MESSAGE_BYTES);
  }

  constructor(memory: SharedArrayBuffer) {
    this.#header = new Int32Array(memory, 0, HEADER_WORDS);
    this.#bytes = new Uint8Array(memory, 4 * HEADER_WORDS);
  }

  /** `sent` is how many messages the worker has sent, which fixes this one's place among them. False if it is full. */
  put(sent: number, handle: number, bytes: Uint8Array): boolean {
    if (Atomics.load(this.#header, PLACE) !== EMPTY) return false;
    this.#header[HANDLE] = handle;
    this.#header[LENGTH] = bytes.length;
    this.#bytes.set(bytes);
    Atomics.store(this.#header, PLACE, placeAfter(sent));
    return true;
  }

  /** Takes the message if its place is after exactly `sent` others. */
  take(sent: number): [handle: number, bytes: Uint8Array] | undefined {
    if (Atomics.load(this.#header, PLACE) !== placeAfter(sent)) return undefined;
    const message: [number, Uint8Array] = [this.#header[HANDLE] ?? 0, this.#bytes.slice(0, this.#header[LENGTH])];
    Atomics.store(this.#header, PLACE, EMPTY);
    return message;
  }
}
