import { createHook } from "node:async_hooks";

/** A real timer this short is taken for a pause in the test, and a longer one for a guard against hanging. */
const LONGEST_PAUSE_MS = 250;

const WORK = /Req|ConnectWrap|Immediate|ProcessWrap/;

interface HostTimer {
  readonly _idleTimeout: number;
  readonly _destroyed: boolean;
  readonly _repeat: unknown;
  hasRef(): boolean;
}

let pauses: HostTimer[] = [];
let isOurs = false;

// Node lists its live timers only by type, so their lengths have to be noted as they are made.
const hook = createHook({
  init(_id, type, _trigger, resource) {
    if (type !== "Timeout" || isOurs) return;
    const timer = resource as HostTimer;
    if (timer._idleTimeout <= LONGEST_PAUSE_MS && !timer._repeat) pauses = [...pauses.filter(isPending), timer];
  },
});

function isPending(timer: HostTimer): boolean {
  return !timer._destroyed && timer.hasRef();
}

export function watchHostActivity(): void {
  hook.enable();
}

/** Makes a timer that does not count as a pause. */
export function unwatched<T>(createTimer: () => T): T {
  isOurs = true;
  try {
    return createTimer();
  } finally {
    isOurs = false;
  }
}

/** Whether the test may be about to go on by itself: after real I/O, a short real timer, or another realm's work. */
export function isHostBusy(): boolean {
  return pauses.some(isPending) || process.getActiveResourcesInfo().some((name) => WORK.test(name));
}
