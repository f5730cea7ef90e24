import { ClockId, Rights, ThreadState, TimerSlack } from "../constants.ts";
import type { RawHandle } from "../objects/handle-table.ts";
import type { ThreadObject } from "../objects/thread.ts";
import { ClockObject, TimerObject } from "../objects/timer.ts";
import type { Cancel } from "../scheduler/scheduler.ts";
import { Status, ZxError } from "../status.ts";
import { type Deadline, requireDeadline, requireTime, Wait } from "./wait.ts";

const nothing = (): void => {};

export function timeSyscalls(thread: ThreadObject) {
  const { core } = thread;
  const { clock } = core.scheduler;
  const { handles } = thread.process;

  return {
    clockGetMonotonic: (): bigint => clock.now(),

    clockGetBoot: (): bigint => clock.now(),

    clockGetUtc: (): bigint => clock.utcOffset + clock.now(),

    clockOpenUtc: (): RawHandle => handles.create(new ClockObject(core)),

    clockRead: (handle: number): bigint => handles.get(handle, ClockObject, Rights.READ).read(),

    /** A `background` sleep, like an unreferenced Node timer, does not keep the kernel from being idle. */
    sleepUntil(deadline: Deadline, background: boolean, onWake: () => void): Cancel {
      requireDeadline(deadline);
      const wait = new Wait<void>(thread, ThreadState.BLOCKED_SLEEPING, onWake);
      wait.until(deadline, nothing, background);
      return wait.cancel;
    },

    timerCreate(clockId: number, slackMode: number): RawHandle {
      if (!Object.values<number>(ClockId).includes(clockId)) throw new ZxError(Status.INVALID_ARGS, "no such clock");
      if (!Object.values<number>(TimerSlack).includes(slackMode)) {
        throw new ZxError(Status.INVALID_ARGS, "no such slack mode");
      }
      return handles.create(new TimerObject(core, clockId, slackMode));
    },

    /** Slack lets a kernel fire a timer off its deadline. This one never needs to. */
    timerSet(handle: number, deadline: bigint, slack: bigint): void {
      const timer = handles.get(handle, TimerObject, Rights.WRITE);
      requireTime(deadline);
      if (slack < 0n) throw new ZxError(Status.OUT_OF_RANGE, "slack cannot be negative");
      timer.set(deadline, slack);
    },

    timerCancel: (handle: number): void => handles.get(handle, TimerObject, Rights.WRITE).cancel(),
  };
}
