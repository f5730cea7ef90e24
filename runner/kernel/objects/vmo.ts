import { Limits, ObjectType, Rights, Signals } from "../constants.ts";
import { Status, ZxError } from "../status.ts";
import type { Core } from "./core.ts";
import { KernelObject } from "./object.ts";

const PAGE_BYTES = 4096;

export class VmoObject extends KernelObject {
  readonly type = ObjectType.VMO;
  readonly defaultRights: number;
  override name = "";
  size: number;
  contentSize: number;
  /** Shared memory, so that a mapping works from a worker too. A resizable one grows in place and never shrinks. */
  readonly #memory: SharedArrayBuffer;

  constructor(core: Core, size: number, resizable: boolean) {
    super(core, Signals.VMO_ZERO_CHILDREN);
    this.defaultRights = 0xd0ef | (resizable ? Rights.RESIZE : 0);
    this.size = roundToPages(size);
    this.contentSize = size;
    this.#memory = new SharedArrayBuffer(this.size, resizable ? { maxByteLength: Limits.VMO_BYTES } : undefined);
  }

  view(offset: number, length: number): Uint8Array {
    if (!isSize(offset) || !isSize(length) || offset + length > this.size) {
      throw new ZxError(Status.OUT_OF_RANGE, `${length} bytes at ${offset} do not fit in a VMO of ${this.size}`);
    }
    return new Uint8Array(this.#memory, offset, length);
  }

  resize(size: number): void {
    if (!this.#memory.growable) throw new ZxError(Status.UNAVAILABLE, "the VMO was not created resizable");
    const rounded = roundToPages(size);
    if (rounded > this.#memory.byteLength) this.#memory.grow(rounded);
    new Uint8Array(this.#memory).fill(0, size, this.size);
    this.size = rounded;
    this.contentSize = size;
  }

  setContentSize(size: number): void {
    if (!isSize(size)) throw new ZxError(Status.OUT_OF_RANGE, `${size} is not a size`);
    this.contentSize = size;
  }
}

function isSize(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 0;
}

function roundToPages(size: number): number {
  if (!isSize(size) || size > Limits.VMO_BYTES) {
    throw new ZxError(Status.OUT_OF_RANGE, `a VMO holds from 0 to ${Limits.VMO_BYTES} bytes, not ${size}`);
  }
  return Math.ceil(size / PAGE_BYTES) * PAGE_BYTES;
}
