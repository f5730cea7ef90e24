/** A message that may go through a hatch. All but its bytes must survive JSON. */
export type Brief = readonly [type: string, bytes: Uint8Array, ...rest: (string | number | boolean)[]];

const [STATE, POSTS, BYTES_LENGTH, TEXT_LENGTH] = [0, 1, 2, 3];
const HEADER_BYTES = 16;
const ROOM = 4096;
// Any other state says that it is open, and after how many of the sender's posts.
const [SHUT, FULL] = [0, -1];

/**
 * Room for one short message in shared memory, beside a port that runs the same way. The receiver opens it only while it
 * is going to look, so what goes through it wakes no thread. Both sides count the port's posts, which keeps the order.
 */
export class Hatch {
  readonly #header: Int32Array;
  readonly #room: Buffer;

  static createMemory(): SharedArrayBuffer {
    return new SharedArrayBuffer(HEADER_BYTES + ROOM);
  }

  constructor(memory: SharedArrayBuffer) {
    this.#header = new Int32Array(memory, 0, HEADER_BYTES / 4);
    this.#room = Buffer.from(memory, HEADER_BYTES);
  }

  /** For the sender, after each post. */
  notePosts(posts: number): void {
    Atomics.store(this.#header, POSTS, placeAfter(posts));
  }

  /** For the sender. False if the message has to take the port. */
  pass(posts: number, [type, bytes, ...rest]: Brief): boolean {
    const place = placeAfter(posts);
    if (Atomics.load(this.#header, STATE) !== place) return false;
    const text = JSON.stringify([type, 0, ...rest]);
    if (bytes.length + 3 * text.length > ROOM) return false;
    this.#room.set(bytes);
    this.#header[BYTES_LENGTH] = bytes.length;
    this.#header[TEXT_LENGTH] = this.#room.write(text, bytes.length);
    return Atomics.compareExchange(this.#header, STATE, place, FULL) === place;
  }

  /** For the receiver, which has had `posts` from the port. It must call `shut` before it sleeps. */
  open(posts: number): void {
    Atomics.compareExchange(this.#header, STATE, SHUT, placeAfter(posts));
  }

  /** Whether a message is here, or on the port. */
  hasNews(posts: number): boolean {
    return Atomics.load(this.#header, STATE) === FULL || Atomics.load(this.#header, POSTS) !== placeAfter(posts);
  }

  /** Gives the message that came while it was open, if one did. */
  shut(): Brief | undefined {
    if (Atomics.exchange(this.#header, STATE, SHUT) !== FULL) return undefined;
    const start = this.#header[BYTES_LENGTH] ?? 0;
    const message = JSON.parse(this.#room.toString("utf8", start, start + (this.#header[TEXT_LENGTH] ?? 0)));
    message[1] = new Uint8Array(this.#room.subarray(0, start));
    return message;
  }
}

/** A count of posts as a positive 32-bit number. */
export function placeAfter(posts: number): number {
  return (posts % 2 ** 30) + 1;
}
