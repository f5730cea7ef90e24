// Clocks, sleeping and timers. A tick is a nanosecond.
import { INFINITE, Rights, Status } from "../../../kernel/index.ts";
import { ClockObject } from "../../../kernel/native.ts";
import { type Calls, call, give, struct } from "./call.ts";

const DETAILS_VERSION_1 = 1n << 58n;
const CLOCK_ERROR_UNKNOWN = -1n;

const now = call("", (caller) => caller.poll(caller.sys.clockGetMonotonic));

/** The launcher answers the first three itself while time is real, and knows them by their places here. */
export const TIME_CALLS: Calls = {
  clock_get_monotonic: now,

  deadline_after: call("i64", (caller, duration) =>
    caller.poll(() => {
      const deadline = caller.sys.clockGetMonotonic() + duration;
      return deadline < INFINITE ? deadline : INFINITE;
    }),
  ),

  clock_read: call("u32 ptr", (caller, handle, out) =>
    caller.poll(() => {
      caller.memory.writeU64(out, caller.sys.clockRead(handle));
      caller.process.utcHandle = handle;
    }),
  ),

  clock_get_boot: now,
  ticks_get: now,
  ticks_get_boot: now,
  ticks_per_second: call("", () => 1_000_000_000n),

  /** Removed in 2021, when clock 1 was UTC and clock 2 the thread's own time. */
  clock_get: call("u32 ptr", (caller, id, out) => {
    const { sys, memory, process, thread } = caller;
    const read = [sys.clockGetMonotonic, sys.clockGetUtc, () => process.cpuTimeOf(thread)][id];
    return read ? caller.poll(() => memory.writeU64(out, read())) : Status.INVALID_ARGS;
  }),

  clock_get_details: call("u32 u64 ptr", ({ handles, memory, thread }, handle, options, out) => {
    handles.get(handle, ClockObject, Rights.READ);
    if (options !== DETAILS_VERSION_1) return Status.INVALID_ARGS;
    const { clock } = thread.core.scheduler;
    const transformation = [0n, clock.utcOffset, 1, 1];
    const updates = [0n, 0n, 0n, 0];
    return memory.write(
      out,
      struct(0n, 0n, ...transformation, ...transformation, CLOCK_ERROR_UNKNOWN, clock.now(), ...updates),
    );
  }),

  nanosleep: call("i64", (caller, deadline) => {
    if (deadline <= caller.sys.clockGetMonotonic()) return caller.poll(() => Status.OK);
    return caller.block<void>(
      { describe: () => (deadline < INFINITE ? "time to pass" : "a deadline that never comes"), isIdle: true },
      (onWake) => caller.sys.sleepUntil(deadline, false, onWake),
      () => Status.OK,
    );
  }),

  thread_legacy_yield: call("u32", (caller, options) => (options ? Status.INVALID_ARGS : caller.poll(() => Status.OK))),

  timer_create: call("u32 u32 ptr", (caller, slackMode, clockId, out) =>
    give(caller, caller.sys.timerCreate(clockId, slackMode), out),
  ),

  timer_set: call("u32 i64 i64", ({ sys }, handle, deadline, slack) => sys.timerSet(handle, deadline, slack)),

  timer_cancel: call("u32", ({ sys }, handle) => sys.timerCancel(handle)),
};
