import timers from "node:timers";

/** The host's own time functions, taken before a runner or a test framework replaces the global ones. */
export const host = {
  setImmediate: timers.setImmediate,
  setTimeout: timers.setTimeout,
  clearTimeout: timers.clearTimeout,
  nanoseconds: process.hrtime.bigint,
  utcMilliseconds: Date.now,
} as const;
