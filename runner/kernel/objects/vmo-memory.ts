import { Limits } from "../constants.ts";
import { Status, ZxError } from "../status.ts";

/** Where a VMO's bytes are. The VMO checks each range first. */
export interface VmoMemory {
  read(offset: number, into: Uint8Array): void;
  write(offset: number, bytes: Uint8Array): void;
  /** The bytes themselves, for a JavaScript program's mapping. */
  view(offset: number, length: number): Uint8Array;
  /** Bytes that are added are zero. Throws `ZxError` if it cannot hold so many. */
  resize(size: number): void;
  close(): void;
}

/** Shared memory, so that a mapping works from a worker too. A resizable one grows in place and never shrinks. */
export class HeapMemory implements VmoMemory {
  readonly buffer: SharedArrayBuffer;
  /** Whether a program may hold a view of it. */
  isViewed = false;

  constructor(size: number, isResizable: boolean) {
    requireFits(size);
    this.buffer = new SharedArrayBuffer(size, isResizable ? { maxByteLength: Limits.VMO_BYTES } : undefined);
  }

  read(offset: number, into: Uint8Array): void {
    into.set(new Uint8Array(this.buffer, offset, into.length));
  }

  write(offset: number, bytes: Uint8Array): void {
    new Uint8Array(this.buffer, offset, bytes.length).set(bytes);
  }

  view(offset: number, length: number): Uint8Array {
    this.isViewed = true;
    return new Uint8Array(this.buffer, offset, length);
  }

  resize(size: number): void {
    requireFits(size);
    if (size > this.buffer.byteLength) this.buffer.grow(size);
    else new Uint8Array(this.buffer).fill(0, size);
  }

  close(): void {}
}

function requireFits(size: number): void {
  if (size <= Limits.VMO_BYTES) return;
  throw new ZxError(Status.OUT_OF_RANGE, `a VMO holds from 0 to ${Limits.VMO_BYTES} bytes, not ${size}`);
}
