import { Random } from "../scheduler/random.ts";
import type { Scheduler } from "../scheduler/scheduler.ts";
import type { ChannelTap } from "./tap.ts";

const FIRST_KOID = 1024n;
const SLAB_BYTES = 16 * 1024;

/** What the objects of one kernel share. Nothing is shared between kernels. */
export class Core {
  readonly scheduler: Scheduler;
  /** What programs draw from. It is apart from the scheduler's, so that how many turns a run takes changes no draw. */
  readonly entropy: Random;
  /** Open handles, in tables and in unread messages. */
  handleCount = 0;
  tap: ChannelTap | undefined;
  #nextKoid = FIRST_KOID;
  #slab = new ArrayBuffer(0);
  #slabUsed = 0;
  readonly #cleanUps: (() => void)[] = [];

  constructor(scheduler: Scheduler, seed = 0) {
    this.scheduler = scheduler;
    this.entropy = new Random(-1 - seed);
  }

  newKoid(): bigint {
    return this.#nextKoid++;
  }

  /** Copies a message into a shared slab: a buffer of its own would cost more than the rest of a call. */
  copy(bytes: Uint8Array): Uint8Array {
    const size = (bytes.length + 7) & ~7;
    if (size > SLAB_BYTES / 4) return new Uint8Array(bytes);
    if (this.#slabUsed + size > this.#slab.byteLength) {
      this.#slab = new ArrayBuffer(SLAB_BYTES);
      this.#slabUsed = 0;
    }
    const copy = new Uint8Array(this.#slab, this.#slabUsed, bytes.length);
    copy.set(bytes);
    this.#slabUsed += size;
    return copy;
  }

  /** Closing a channel closes the handles in its messages, to any depth, so clean-ups queue instead of recursing. */
  cleanUp(work: () => void): void {
    if (this.#cleanUps.push(work) > 1) return;
    try {
      for (const next of this.#cleanUps) next();
    } finally {
      this.#cleanUps.length = 0;
    }
  }
}
