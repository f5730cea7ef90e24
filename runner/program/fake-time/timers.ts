import type { FakeClock } from "../../../generated/fidl/fuchsia.testing.ts";
import type { SyncProxyOf } from "../../fidl/bindings/index.ts";
import {
  ClockId,
  type EventPair,
  INFINITE,
  ObjectType,
  type RawHandle,
  Rights,
  requireTime,
  Status,
  type Syscalls,
  type Zx,
  ZxError,
} from "../../kernel/index.ts";

/**
 * Kernel timers on fake time. Each is really an eventpair that the fake clock signals, as on Fuchsia, so every kind of
 * wait works on it, even while the program is blocked. `real` is on the kernel's own time.
 */
export function timerSyscalls(real: Zx, clock: SyncProxyOf<FakeClock>): Partial<Syscalls> {
  const { sys, wrap } = real.caller;
  /** The `ClockId` of each handle that stands for a timer. */
  const clockIds = new Map<number, number>();

  function asTimer(raw: RawHandle, clockId: number | undefined): RawHandle {
    if (clockId === undefined) return raw;
    clockIds.set(raw.value, clockId);
    return { ...raw, type: ObjectType.TIMER };
  }

  function forget(handle: number): number | undefined {
    const clockId = clockIds.get(handle);
    clockIds.delete(handle);
    return clockId;
  }

  const duplicateOf = (handle: number): EventPair => wrap(sys.handleDuplicate(handle, Rights.SAME_RIGHTS)) as EventPair;

  return {
    timerCreate(clockId, slackMode) {
      // Only so that the kernel checks the arguments.
      sys.handleClose(sys.timerCreate(clockId, slackMode).value);
      const [kept, given] = sys.eventPairCreate();
      clock.registerEventInMonotonic({ event: wrap(given) as EventPair, time: INFINITE });
      return asTimer(kept, clockId);
    },

    timerSet(handle, time, slack) {
      const clockId = clockIds.get(handle);
      if (clockId === undefined) {
        // Throws if it is no timer at all.
        sys.timerSet(handle, INFINITE, slack);
        throw new ZxError(Status.NOT_SUPPORTED, "a program on fake time can set only the timers that it has made");
      }
      requireTime(time);
      if (slack < 0n) throw new ZxError(Status.OUT_OF_RANGE, "slack cannot be negative");
      const request = { event: duplicateOf(handle), time: asInt64(time) };
      if (clockId === ClockId.BOOT) clock.rescheduleEventInBoot(request);
      else clock.rescheduleEventInMonotonic(request);
    },

    timerCancel: (handle) =>
      clockIds.has(handle) ? clock.cancelEvent({ event: duplicateOf(handle) }) : sys.timerCancel(handle),

    handleDuplicate: (handle, rights) => asTimer(sys.handleDuplicate(handle, rights), clockIds.get(handle)),

    handleReplace: (handle, rights) => asTimer(sys.handleReplace(handle, rights), forget(handle)),

    handleClose(handle, reason) {
      forget(handle);
      sys.handleClose(handle, reason);
    },
  };
}

/** The kernel takes any bigint as a time, and FIDL does not. */
export function asInt64(time: bigint): bigint {
  return time > INFINITE ? INFINITE : time < -INFINITE ? -INFINITE : time;
}
