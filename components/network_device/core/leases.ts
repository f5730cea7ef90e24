import type { DelegatedRxLease, DelegatedRxLeaseHandle } from "realm-runner/fidl/fuchsia.hardware.network";
import { type Core, reportDriverError } from "./core.ts";

export type Lease = Required<DelegatedRxLease>;

export function release(handle: DelegatedRxLeaseHandle | undefined): void {
  (handle?.channel ?? handle?.eventpair)?.close();
}

/** Keeps the driver's lease until the frame that it is for has come. */
export class LeaseKeeper {
  readonly #core: Core;
  readonly #passOn: (handle: DelegatedRxLeaseHandle) => void;
  #held: Lease | undefined;
  #frames = 0;

  constructor(core: Core, passOn: (handle: DelegatedRxLeaseHandle) => void) {
    this.#core = core;
    this.#passOn = passOn;
  }

  accept({ holdUntilFrame, handle }: DelegatedRxLease): void {
    if (holdUntilFrame === undefined || !handle || "$unknown" in handle) {
      release(handle);
      return reportDriverError(this.#core, "DelegateRxLease needs both hold_until_frame and a channel or eventpair");
    }
    if (this.#held && this.#held.holdUntilFrame > holdUntilFrame) return release(handle);
    this.drop();
    this.#held = { holdUntilFrame, handle };
    this.count(0);
  }

  /** The driver has completed this many more `RxBuffer`s. */
  count(frames: number): void {
    this.#frames += frames;
    if (!this.#held || this.#held.holdUntilFrame > this.#frames) return;
    this.#passOn(this.#held.handle);
    this.#held = undefined;
  }

  drop(): void {
    release(this.#held?.handle);
    this.#held = undefined;
  }
}
