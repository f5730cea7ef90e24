import { Fault } from "./errors.ts";
import type { WireHandle } from "./handle.ts";
import { MAX_DEPTH, MAX_MESSAGE_BYTES, MAX_MESSAGE_HANDLES } from "./limits.ts";

/** What `readCount` gives for an absent value. */
export const ABSENT = -1;

/** The mask of a word's bytes from the `used`th on, for up to 3 used. */
export function paddingAfter(used: number): number {
  return -1 << (used * 8);
}

/** One message being read. It reads a copy, because copying is cheaper than a `DataView` for each message. */
export class Decoder {
  readonly bytes: Buffer;
  readonly view: DataView;
  /** Where the next out-of-line object starts. */
  next = 0;
  handles: WireHandle[] = [];
  handlesTaken = 0;
  #length = 0;
  readonly #capacity: number;

  constructor(capacity = MAX_MESSAGE_BYTES) {
    this.#capacity = capacity;
    // With room for a word that starts in the last bytes of a message.
    this.bytes = Buffer.alloc(capacity + 4);
    this.view = new DataView(this.bytes.buffer);
  }

  start(message: Uint8Array, offset: number, handles: readonly WireHandle[]): void {
    // A list of our own, because a handle is replaced when it has extra rights.
    if (handles.length > 0 || this.handles.length > 0) this.handles = [...handles];
    this.handlesTaken = 0;
    if (message.length > this.#capacity) {
      throw new Fault(`the message has ${message.length} bytes, over the limit of ${this.#capacity}`);
    }
    if (handles.length > MAX_MESSAGE_HANDLES) {
      throw new Fault(`the message has ${handles.length} handles, over the limit of ${MAX_MESSAGE_HANDLES}`);
    }
    this.bytes.set(message);
    this.#length = message.length;
    this.next = offset;
  }

  finish(): void {
    if (this.next < this.#length) throw new Fault(`bytes are left over (${this.#length - this.next})`);
    const spare = this.handles.length - this.handlesTaken;
    if (spare > 0) throw new Fault(`handles are left over (${spare})`);
  }

  /** Takes the next object of `size` bytes, checks its padding, and gives its offset. */
  claim(size: number, depth: number): number {
    const at = this.next;
    const left = this.#length - at;
    if (size > (left & ~7))
      throw new Fault(`too few bytes: ${Math.ceil(size / 8) * 8} are needed and ${left} are left`);
    if (depth > MAX_DEPTH && size > 0) throw new Fault(`nested deeper than the limit of ${MAX_DEPTH}`);
    this.next = at + ((size + 7) & ~7);
    const used = size & 7;
    if (used > 0 && used < 4) this.checkPadding(this.next - 8, paddingAfter(used));
    if (used > 0) this.checkPadding(this.next - 4, paddingAfter(Math.max(used - 4, 0)));
    return at;
  }

  /** Checks the bytes that `mask` covers in the word at `at`. */
  checkPadding(at: number, mask: number): void {
    if (this.view.getInt32(at, true) & mask) throw new Fault(`the padding near byte ${at} is not zero`);
  }

  isPresent(at: number): boolean {
    const low = this.view.getInt32(at, true);
    if (low !== this.view.getInt32(at + 4, true) || (low !== 0 && low !== -1)) {
      throw new Fault("the presence marker is neither all zeros nor all ones");
    }
    return low !== 0;
  }

  /** Reads the inline part of a string, vector or table. */
  readCount(at: number, optional: boolean): number {
    const count = this.view.getUint32(at, true);
    if (this.view.getUint32(at + 4, true) !== 0) throw new Fault("the count does not fit in 32 bits");
    if (this.isPresent(at + 8)) return count;
    if (!optional) throw new Fault("a required value is absent");
    if (count !== 0) throw new Fault(`an absent value has a count of ${count}`);
    return ABSENT;
  }

  takeHandle(): WireHandle {
    const handle = this.handles[this.handlesTaken];
    if (handle === undefined) throw new Fault("the message has too few handles");
    this.handlesTaken++;
    return handle;
  }
}
