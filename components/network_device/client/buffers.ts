import type { Vmo, Zx } from "realm-runner";
import type { DeviceBaseInfo, SessionInfo } from "realm-runner/fidl/fuchsia.hardware.network";
import { DESCRIPTOR_VERSION, DESCRIPTOR_WORDS, Descriptors } from "../descriptors.ts";

/** Shared memory is copied a word at a time only between addresses that are multiples of this. */
export const WORD = 8;

/** A session's memory: equal buffers, each with the descriptor of its number. Those for receiving come first. */
export class Buffers {
  readonly rxCount: number;
  readonly txCount: number;
  /** The most bytes of a frame that one buffer holds. */
  readonly capacity: number;
  readonly minTxLength: number;
  readonly txHead: number;
  readonly txTail: number;
  readonly descriptors: Descriptors;
  readonly data: Uint8Array;
  readonly #stride: number;
  readonly #vmos: { descriptors: Vmo; data: Vmo };

  constructor(zx: Zx, info: DeviceBaseInfo, wantedCapacity: number) {
    this.rxCount = info.rxDepth ?? 0;
    this.txCount = info.txDepth ?? 0;
    this.minTxLength = info.minTxBufferLength ?? 0;
    this.txHead = info.minTxBufferHead ?? 0;
    this.txTail = info.minTxBufferTail ?? 0;
    const margins = this.txHead + this.txTail;
    const allowed = Math.min(wantedCapacity, (info.maxBufferLength ?? Number.POSITIVE_INFINITY) - margins);
    this.capacity = Math.max(allowed, info.minRxBufferLength ?? 0, this.minTxLength);
    this.#stride = roundUp(roundUp(this.capacity + margins, WORD), info.bufferAlignment ?? 1);

    const count = this.rxCount + this.txCount;
    const data = zx.createVmo(count * this.#stride);
    this.#vmos = { data, descriptors: zx.createVmo(count * DESCRIPTOR_WORDS * 8) };
    this.data = data.map();
    this.descriptors = new Descriptors(this.#vmos.descriptors.map(), count);
    for (let index = 0; index < count; index++) this.descriptors.setOffset(index, this.offsetOf(index));
  }

  offsetOf(index: number): number {
    return index * this.#stride;
  }

  /** Holds the VMOs' handles, so it can be sent once. */
  sessionInfo(options: number): SessionInfo {
    const layout = { descriptorVersion: DESCRIPTOR_VERSION, descriptorLength: DESCRIPTOR_WORDS };
    return { ...this.#vmos, ...layout, descriptorCount: this.descriptors.count, options };
  }
}

export function roundUp(value: number, unit: number): number {
  return Math.ceil(value / unit) * unit;
}
