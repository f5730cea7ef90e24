// What the test itself has under way, which tells a stuck realm from a test that is about to go on.
import { createHook } from "node:async_hooks";
import { host } from "../../kernel/index.ts";
import type { Patcher } from "../patcher.ts";

/** A real timer up to this long counts as a sleep in the test. A longer one counts as a timeout. */
const LONGEST_PAUSE_MS = 250;

const WORK = /Req|ConnectWrap|Immediate|ProcessWrap/;

/** No public API tells a timer's length or whether it has fired, so these private fields are read if they exist. */
interface HostTimer {
  readonly _idleTimeout?: number;
  readonly _destroyed?: boolean;
  readonly _repeat?: unknown;
  hasRef?(): boolean;
}

/** This process's short timers, each with the time at which it was made. */
const pauses = new Map<HostTimer, bigint>();

const hook = createHook({
  init(_id, type, _trigger, timer: HostTimer) {
    if (type !== "Timeout" || timer._repeat || (timer._idleTimeout ?? 0) > LONGEST_PAUSE_MS) return;
    forgetEndedPauses();
    pauses.set(timer, host.nanoseconds());
  },
});

/** Without the private fields, every timer counts as a pause for the longest time that one may take. */
function forgetEndedPauses(): void {
  for (const [timer, madeAt] of pauses) {
    const hasEnded = timer._destroyed ?? Number(host.nanoseconds() - madeAt) / 1e6 > LONGEST_PAUSE_MS;
    if (hasEnded || timer.hasRef?.() === false) pauses.delete(timer);
  }
}

export function watchHostActivity(patcher: Patcher): void {
  hook.enable();
  patcher.onUndo(() => {
    hook.disable();
    pauses.clear();
  });
}

/** Keeps one of our own timers from counting as a pause. */
export function unwatched(timer: NodeJS.Timeout): NodeJS.Timeout {
  pauses.delete(timer);
  return timer;
}

/** Whether the test may be about to go on by itself: after real I/O, a short real timer, or another realm's work. */
export function isHostBusy(): boolean {
  forgetEndedPauses();
  return pauses.size > 0 || process.getActiveResourcesInfo().some((name) => WORK.test(name));
}
