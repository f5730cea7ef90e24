export const DESCRIPTOR_VERSION = 1;
/** The length of a descriptor, in words of 8 bytes. */
export const DESCRIPTOR_WORDS = 5;
/** The `nxt` of a chain's last descriptor. */
export const NO_NEXT = 0xffff;

/** Where a descriptor's buffer is in the data VMO: head, data and tail follow each other from `offset`. */
export interface Extent {
  readonly offset: number;
  readonly head: number;
  readonly length: number;
  readonly tail: number;
}

/** What the first descriptor of a chain says of the whole frame. */
export interface FrameHeader {
  readonly frameType: number;
  readonly base: number;
  readonly salt: number;
  /** `inbound_flags`. */
  readonly flags: number;
}

/** Each field's first byte. Bytes 12 to 15 are the client's own. */
const At = {
  FRAME_TYPE: 0,
  CHAIN_LENGTH: 1,
  NEXT: 2,
  INFO_TYPE: 4,
  BASE: 8,
  SALT: 9,
  OFFSET: 16,
  HEAD: 24,
  TAIL: 26,
  LENGTH: 28,
  INBOUND_FLAGS: 32,
  RETURN_FLAGS: 36,
} as const;

/** The descriptors in a session's mapped VMO. */
export class Descriptors {
  readonly count: number;
  readonly #view: DataView;
  readonly #stride: number;

  constructor(memory: Uint8Array, count: number, words: number = DESCRIPTOR_WORDS) {
    this.count = count;
    this.#view = new DataView(memory.buffer, memory.byteOffset, memory.length);
    this.#stride = words * 8;
  }

  extent(index: number): Extent {
    const view = this.#view;
    const at = index * this.#stride;
    return {
      // Inexact only far beyond the end of any VMO.
      offset: view.getUint32(at + At.OFFSET, true) + view.getUint32(at + At.OFFSET + 4, true) * 2 ** 32,
      head: view.getUint16(at + At.HEAD, true),
      length: view.getUint32(at + At.LENGTH, true),
      tail: view.getUint16(at + At.TAIL, true),
    };
  }

  setOffset(index: number, offset: number): void {
    this.#view.setBigUint64(index * this.#stride + At.OFFSET, BigInt(offset), true);
  }

  setLengths(index: number, head: number, length: number, tail: number): void {
    const at = index * this.#stride;
    this.#view.setUint16(at + At.HEAD, head, true);
    this.#view.setUint32(at + At.LENGTH, length, true);
    this.#view.setUint16(at + At.TAIL, tail, true);
  }

  header(index: number): FrameHeader {
    const view = this.#view;
    const at = index * this.#stride;
    return {
      frameType: view.getUint8(at + At.FRAME_TYPE),
      base: view.getUint8(at + At.BASE),
      salt: view.getUint8(at + At.SALT),
      flags: view.getUint32(at + At.INBOUND_FLAGS, true),
    };
  }

  setHeader(index: number, { frameType, base, salt, flags }: FrameHeader): void {
    const view = this.#view;
    const at = index * this.#stride;
    view.setUint8(at + At.FRAME_TYPE, frameType);
    view.setUint32(at + At.INFO_TYPE, 0, true);
    view.setUint8(at + At.BASE, base);
    view.setUint8(at + At.SALT, salt);
    view.setUint32(at + At.INBOUND_FLAGS, flags, true);
  }

  /** How many descriptors follow this one. */
  chainLength(index: number): number {
    return this.#view.getUint8(index * this.#stride + At.CHAIN_LENGTH);
  }

  next(index: number): number {
    return this.#view.getUint16(index * this.#stride + At.NEXT, true);
  }

  setChain(index: number, chainLength: number, next: number): void {
    this.#view.setUint8(index * this.#stride + At.CHAIN_LENGTH, chainLength);
    this.#view.setUint16(index * this.#stride + At.NEXT, next, true);
  }

  returnFlags(index: number): number {
    return this.#view.getUint32(index * this.#stride + At.RETURN_FLAGS, true);
  }

  setReturnFlags(index: number, flags: number): void {
    this.#view.setUint32(index * this.#stride + At.RETURN_FLAGS, flags, true);
  }
}
