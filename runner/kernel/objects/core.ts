import { Random } from "../scheduler/random.ts";
import type { Scheduler } from "../scheduler/scheduler.ts";
import type { ChannelTap } from "./channel.ts";
import { MessageMemory } from "./message-memory.ts";

const FIRST_KOID = 1024n;

/** What the objects of one kernel share. Nothing is shared between kernels. */
export class Core {
  readonly scheduler: Scheduler;
  /** What programs draw from. It is apart from the scheduler's, so that how many turns a run takes changes no draw. */
  readonly entropy: Random;
  /** Open handles, in tables and in unread messages. */
  handleCount = 0;
  readonly messageMemory = new MessageMemory();
  tap: ChannelTap | undefined;
  #nextKoid = FIRST_KOID;
  readonly #cleanUps: (() => void)[] = [];

  constructor(scheduler: Scheduler, seed = 0) {
    this.scheduler = scheduler;
    this.entropy = new Random(-1 - seed);
  }

  newKoid(): bigint {
    return this.#nextKoid++;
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
