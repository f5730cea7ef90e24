import timers from "node:timers";

/** The host's own time functions, taken before a runner or a test framework replaces the global ones. */
export const host = {
  setImmediate: timers.setImmediate,
  setTimeout: timers.setTimeout,
  setInterval: timers.setInterval,
  clearTimeout: timers.clearTimeout,
  nanoseconds: process.hrtime.bigint,
  milliseconds: performance.now.bind(performance),
  utcMilliseconds: Date.now,
} as const;

/** Keeps Node from ending for want of work, until the result is called. */
export function keepHostAlive(): () => void {
  const anchor = host.setInterval(() => {}, 2 ** 30);
  return () => host.clearTimeout(anchor);
}
