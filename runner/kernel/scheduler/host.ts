import timers from "node:timers";

/** The host's own time functions, taken before a runner or a test framework replaces the global ones. */
export const host = {
  setImmediate: timers.setImmediate,
  setTimeout: timers.setTimeout,
  setInterval: timers.setInterval,
  clearTimeout: timers.clearTimeout,
  /**
   * Runs pending ticks and promise jobs now, as Node does between two immediates. It is not documented, so without it
   * each turn gets an immediate of its own, which is as correct and a good deal slower. Nothing above it may catch:
   * a tick that throws has to reach Node's own handler, or the process aborts on a corrupt async stack.
   */
  drainJobs: (process as { _tickCallback?: () => void })._tickCallback,
  nanoseconds: process.hrtime.bigint,
  utcMilliseconds: Date.now,
} as const;

/** Keeps Node from ending for want of work, until the result is called. */
export function keepHostAlive(): () => void {
  const anchor = host.setInterval(() => {}, 2 ** 30);
  return () => host.clearTimeout(anchor);
}
