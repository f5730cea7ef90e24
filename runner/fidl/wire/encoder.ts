import { Fault, Overflow } from "./errors.ts";
import type { Disposition } from "./handle.ts";
import { MAX_DEPTH, MAX_MESSAGE_BYTES } from "./limits.ts";

/** Below this size a loop clears memory faster than a call to `fill`. */
const SHORT_CLEAR_BYTES = 256;

/** One message being written. Space is zero when it is handed out, so padding and absent values need no writes. */
export class Encoder {
  readonly bytes: Buffer;
  readonly view: DataView;
  /** Where the next out-of-line object goes. */
  end = 0;
  handles: Disposition[] = [];
  /** A view for each length, because making one costs as much as encoding a small message. */
  readonly #results: Uint8Array[] = new Array(MAX_MESSAGE_BYTES / 8 + 1);
  readonly #capacity: number;

  constructor(capacity = MAX_MESSAGE_BYTES) {
    this.#capacity = capacity;
    this.bytes = Buffer.alloc(capacity);
    this.view = new DataView(this.bytes.buffer);
  }

  start(headerBytes: number): void {
    const { view, end } = this;
    if (end > SHORT_CLEAR_BYTES) this.bytes.fill(0, 0, end);
    else for (let at = 0; at < end; at += 8) view.setFloat64(at, 0, true);
    this.end = headerBytes;
    if (this.handles.length > 0) this.handles = [];
  }

  /** Reserves an object of `size` bytes with its padding, and gives its offset. */
  allocate(size: number, depth: number): number {
    const at = this.end;
    if (size > this.#capacity - at)
      throw new Overflow(`the message would be over the limit of ${this.#capacity} bytes`);
    if (depth > MAX_DEPTH && size > 0) throw new Fault(`nested deeper than the limit of ${MAX_DEPTH}`);
    this.end = at + ((size + 7) & ~7);
    return at;
  }

  /** Gives back what the last object, which is at `at`, has not used. */
  shrink(at: number, size: number): void {
    this.end = at + ((size + 7) & ~7);
  }

  markPresent(at: number): void {
    this.view.setInt32(at, -1, true);
    this.view.setInt32(at + 4, -1, true);
  }

  /** Writes the inline part of a string, vector or table. */
  writeCount(at: number, count: number): void {
    this.view.setUint32(at, count, true);
    this.markPresent(at + 8);
  }

  result(): Uint8Array {
    const slot = this.end >> 3;
    this.#results[slot] ??= new Uint8Array(this.bytes.buffer, 0, this.end);
    return this.#results[slot];
  }
}
