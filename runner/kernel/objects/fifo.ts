import { ObjectType, Signals } from "../constants.ts";
import { Status, ZxError } from "../status.ts";
import type { Core } from "./core.ts";
import { PeeredObject } from "./object.ts";

export class FifoObject extends PeeredObject {
  readonly type = ObjectType.FIFO;
  readonly defaultRights = 0xf00f;
  readonly #elementSize: number;
  /** What the other end wrote, oldest first. It is at most a page, so moving the rest up after a read is cheap. */
  readonly #buffer: Uint8Array;
  #used = 0;

  constructor(core: Core, count: number, elementSize: number) {
    super(core, Signals.WRITABLE);
    this.#elementSize = elementSize;
    this.#buffer = new Uint8Array(count * elementSize);
  }

  /** Returns how many elements were taken, or undefined if the writer should wait. */
  write(elementSize: number, bytes: Uint8Array): number | undefined {
    return this.writeFrom(elementSize, bytes.length / elementSize, (length) =>
      length < bytes.length ? bytes.subarray(0, length) : bytes,
    );
  }

  /** As `write`. `take` is asked for as many bytes as fit. */
  writeFrom(elementSize: number, count: number, take: (length: number) => Uint8Array): number | undefined {
    const peer = this.requirePeer();
    this.#check(elementSize, count);
    const length = Math.min(count * elementSize, peer.#buffer.length - peer.#used);
    if (length === 0) return undefined;
    peer.#buffer.set(take(length), peer.#used);
    peer.#setUsed(peer.#used + length);
    return length / elementSize;
  }

  /** Returns undefined if the reader should wait. If `deliver` throws, the elements stay. */
  read(elementSize: number, count: number, deliver?: (bytes: Uint8Array) => void): Uint8Array | undefined {
    this.#check(elementSize, count);
    if (this.#used === 0) {
      this.requirePeer();
      return undefined;
    }
    const bytes = this.#buffer.slice(0, Math.min(this.#used, count * elementSize));
    deliver?.(bytes);
    this.#buffer.copyWithin(0, bytes.length, this.#used);
    this.#setUsed(this.#used - bytes.length);
    return bytes;
  }

  #check(elementSize: number, count: number): void {
    if (elementSize !== this.#elementSize) {
      throw new ZxError(
        Status.OUT_OF_RANGE,
        `this fifo's elements have ${this.#elementSize} bytes, not ${elementSize}`,
      );
    }
    if (!Number.isInteger(count) || count < 1) {
      throw new ZxError(Status.OUT_OF_RANGE, "a fifo moves one or more whole elements");
    }
  }

  #setUsed(used: number): void {
    this.#used = used;
    this.setSignal(Signals.READABLE, used > 0);
    this.peer?.setSignal(Signals.WRITABLE, used < this.#buffer.length);
  }
}
