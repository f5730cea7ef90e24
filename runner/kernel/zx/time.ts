import type { ObjectType } from "../constants.ts";
import { Handle } from "./handle.ts";

export class Timer extends Handle {
  declare readonly type: typeof ObjectType.TIMER;

  /** Clears `SIGNALED`, and sets it at `deadline`. Replaces any earlier deadline. */
  set(deadline: bigint, slack = 0n): void {
    this.caller.sys.timerSet(this.value, deadline, slack);
  }

  cancel(): void {
    this.caller.sys.timerCancel(this.value);
  }
}

export class Clock extends Handle {
  declare readonly type: typeof ObjectType.CLOCK;

  read(): bigint {
    return this.caller.sys.clockRead(this.value);
  }
}
