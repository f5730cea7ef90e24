const SLAB_BYTES = 16 * 1024;
const LONGEST_REUSED = 256;

/** Holds the bytes of messages in flight. A buffer for each would cost more than the rest of a call. */
export class MessageMemory {
  #slab = new ArrayBuffer(0);
  #slabUsed = 0;
  /** Views that have been recycled, two for each length: a reply is written while its request is still read. */
  readonly #spare = new Array<Uint8Array | undefined>(LONGEST_REUSED / 4 + 2).fill(undefined);

  copy(bytes: Uint8Array): Uint8Array {
    const copy = this.#reuse(bytes.length) ?? this.#allocate(bytes.length);
    copy.set(bytes);
    return copy;
  }

  /** `copy` must not be read after this. */
  recycle(copy: Uint8Array): void {
    if (!isReused(copy.length)) return;
    const slot = copy.length >> 2;
    this.#spare[this.#spare[slot] ? slot + 1 : slot] = copy;
  }

  #reuse(length: number): Uint8Array | undefined {
    if (!isReused(length)) return undefined;
    const slot = (length >> 2) + (this.#spare[length >> 2] ? 0 : 1);
    const view = this.#spare[slot];
    this.#spare[slot] = undefined;
    return view;
  }

  #allocate(length: number): Uint8Array {
    if (length > SLAB_BYTES / 4) return new Uint8Array(length);
    if (this.#slabUsed + length > this.#slab.byteLength) {
      this.#slab = new ArrayBuffer(SLAB_BYTES);
      this.#slabUsed = 0;
    }
    const view = new Uint8Array(this.#slab, this.#slabUsed, length);
    this.#slabUsed += (length + 7) & ~7;
    return view;
  }
}

/** A FIDL message's length is always a multiple of eight. */
function isReused(length: number): boolean {
  return length <= LONGEST_REUSED && (length & 7) === 0;
}
