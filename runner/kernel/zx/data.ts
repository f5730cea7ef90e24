import { Limits, type ObjectType } from "../constants.ts";
import { Handle, NamedHandle, orShouldWait } from "./handle.ts";

export class Event extends Handle {
  declare readonly type: typeof ObjectType.EVENT;
}

export class EventPair extends Handle {
  declare readonly type: typeof ObjectType.EVENTPAIR;
}

export interface SocketReadOptions {
  /** Default: all that there is. The rest of a datagram is dropped, unless this is 0. */
  readonly maxBytes?: number;
  /** Leave the bytes in place. */
  readonly peek?: boolean;
}

export class Socket extends Handle {
  declare readonly type: typeof ObjectType.SOCKET;

  /** Returns how many bytes were taken: for a stream, as many as fit; for a datagram, all. Throws `SHOULD_WAIT` if none. */
  write(bytes: Uint8Array): number {
    return orShouldWait(this.tryWrite(bytes));
  }

  /** As `write`, with undefined in place of `SHOULD_WAIT`. */
  tryWrite(bytes: Uint8Array): number | undefined {
    return this.caller.sys.socketWrite(this.value, bytes);
  }

  /** A number is `maxBytes`. */
  read(options?: SocketReadOptions | number): Uint8Array {
    return orShouldWait(this.tryRead(options));
  }

  /** As `read`, with undefined in place of `SHOULD_WAIT`. */
  tryRead(options: SocketReadOptions | number = {}): Uint8Array | undefined {
    const { maxBytes = Limits.SOCKET_BYTES, peek = false } =
      typeof options === "number" ? { maxBytes: options } : options;
    return this.caller.sys.socketRead(this.value, maxBytes, peek);
  }

  setWriteDisabled(disabled: boolean): void {
    this.caller.sys.socketSetWriteDisabled(this.value, disabled);
  }

  /** `SOCKET_READ_THRESHOLD` is set while this many bytes can be read. 0 turns it off. */
  setReadThreshold(bytes: number): void {
    this.caller.sys.socketSetThreshold(this.value, "read", bytes);
  }

  /** `SOCKET_WRITE_THRESHOLD` is set while this many bytes can be written. 0 turns it off. */
  setWriteThreshold(bytes: number): void {
    this.caller.sys.socketSetThreshold(this.value, "write", bytes);
  }
}

export class Fifo extends Handle {
  declare readonly type: typeof ObjectType.FIFO;

  /** Returns how many whole elements were taken. Throws `SHOULD_WAIT` if the fifo is full. */
  write(elementSize: number, elements: Uint8Array): number {
    return orShouldWait(this.tryWrite(elementSize, elements));
  }

  /** As `write`, with undefined in place of `SHOULD_WAIT`. */
  tryWrite(elementSize: number, elements: Uint8Array): number | undefined {
    return this.caller.sys.fifoWrite(this.value, elementSize, elements);
  }

  /** Returns up to `count` elements, by default all. Throws `SHOULD_WAIT` if the fifo is empty. */
  read(elementSize: number, count?: number): Uint8Array {
    return orShouldWait(this.tryRead(elementSize, count));
  }

  /** As `read`, with undefined in place of `SHOULD_WAIT`. */
  tryRead(elementSize: number, count: number = Limits.FIFO_BYTES): Uint8Array | undefined {
    return this.caller.sys.fifoRead(this.value, elementSize, count);
  }
}

export class Vmo extends NamedHandle {
  declare readonly type: typeof ObjectType.VMO;

  /** Always a whole number of pages. */
  get size(): number {
    return this.caller.sys.vmoGetSize(this.value);
  }

  /** The size that was asked for. */
  get contentSize(): number {
    return this.caller.sys.vmoGetContentSize(this.value);
  }

  set contentSize(size: number) {
    this.caller.sys.vmoSetContentSize(this.value, size);
  }

  setSize(size: number): void {
    this.caller.sys.vmoSetSize(this.value, size);
  }

  read(offset: number, length: number): Uint8Array {
    return this.caller.sys.vmoRead(this.value, offset, length);
  }

  write(offset: number, bytes: Uint8Array): void {
    this.caller.sys.vmoWrite(this.value, offset, bytes);
  }

  /** The VMO's own memory, shared with all who map it. Without the `WRITE` right, a copy of it as it is now. */
  map(): Uint8Array {
    return this.caller.sys.vmoMap(this.value);
  }
}
