import { type Handle, Signals } from "realm-runner";
import type { DelegatedRxLease, DelegatedRxLeaseHandle } from "realm-runner/fidl/fuchsia.hardware.network";
import { type Core, reportDriverError } from "./core.ts";

export type Lease = Required<DelegatedRxLease>;

/** A session, as far as leases concern it. */
export interface LeaseHolder {
  readonly wantsLeases: boolean;
  /** The driver's number for the latest frame that it was given, or 0. */
  readonly lastRxFrame: number;
  offerLease(handle: DelegatedRxLeaseHandle): void;
}

interface LeaseHolders {
  readonly all: ReadonlySet<LeaseHolder>;
  readonly supplier: LeaseHolder | undefined;
}

export function release(handle: DelegatedRxLeaseHandle | undefined): void {
  (handle?.channel ?? handle?.eventpair)?.close();
}

/** Keeps the driver's lease until its frame has come, and then passes it to the sessions that got the frames. */
export class RxLeases {
  readonly #core: Core;
  readonly #sessions: LeaseHolders;
  #held: Lease | undefined;
  #completed = 0;
  /** The highest frame number of the leases that have been passed on. */
  #covered = 0;

  constructor(core: Core, sessions: LeaseHolders) {
    this.#core = core;
    this.#sessions = sessions;
  }

  accept({ holdUntilFrame, handle }: DelegatedRxLease): void {
    if (holdUntilFrame === undefined || !handle || "$unknown" in handle) {
      release(handle);
      return reportDriverError(this.#core, "DelegateRxLease needs both hold_until_frame and a channel or eventpair");
    }
    if (this.#held && this.#held.holdUntilFrame > holdUntilFrame) return release(handle);
    this.drop();
    this.#held = { holdUntilFrame, handle };
    this.onCompleted(this.#completed);
  }

  /** The driver has now completed this many `RxBuffer`s in all. */
  onCompleted(total: number): void {
    this.#completed = total;
    if (!this.#held || this.#held.holdUntilFrame > total) return;
    const frame = Number(this.#held.holdUntilFrame);
    this.#share(this.#held.handle, this.#holdersFor(frame));
    this.#held = undefined;
    this.#covered = Math.max(this.#covered, frame);
    this.#core.wake();
  }

  drop(): void {
    release(this.#held?.handle);
    this.#held = undefined;
  }

  /** A lease covers its own frame, and those since the last lease. If no session got one, the supplier takes it. */
  #holdersFor(frame: number): LeaseHolder[] {
    const { all, supplier } = this.#sessions;
    const first = Math.max(1, Math.min(frame, this.#covered + 1));
    const holders = [...all].filter(({ wantsLeases, lastRxFrame }) => wantsLeases && lastRxFrame >= first);
    return holders.length === 0 && supplier?.wantsLeases ? [supplier] : holders;
  }

  /** A channel cannot be duplicated, so several holders each get a new handle. `handle` closes after theirs. */
  #share(handle: DelegatedRxLeaseHandle, holders: readonly LeaseHolder[]): void {
    if (holders.length <= 1) return holders[0] ? holders[0].offerLease(handle) : release(handle);
    const released = holders.map(async (holder) => {
      using kept = this.#offerNew(holder, handle.channel !== undefined);
      await kept.wait(Signals.PEER_CLOSED);
    });
    void Promise.allSettled(released).then(() => release(handle));
  }

  /** Gives the core's end of the new lease. */
  #offerNew(holder: LeaseHolder, isChannel: boolean): Handle {
    if (isChannel) {
      const [kept, channel] = this.#core.zx.createChannel();
      holder.offerLease({ channel });
      return kept;
    }
    const [kept, eventpair] = this.#core.zx.createEventPair();
    holder.offerLease({ eventpair });
    return kept;
  }
}
