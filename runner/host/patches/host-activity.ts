// What the test itself has under way, which tells a stuck realm from a test that is about to go on.
import { createHook } from "node:async_hooks";
import { fileURLToPath } from "node:url";
import { host } from "../../kernel/index.ts";
import { callersOf } from "../callers.ts";
import type { Patcher } from "../patcher.ts";

/** A real timer up to this long counts as a sleep in the test. */
const LONGEST_PAUSE_MS = 250;
/** So does one up to this long, if the test's own code set it. Test runners give up after 5 s. */
const LONGEST_OWN_PAUSE_MS = 4000;

const TIMER_FRAME = /^node:(internal\/)?(async_hooks|timers)/;
/** Where the patches of `setTimeout` are. A frame gives its file as a path or as a URL. */
const PATCHES = new URL("..", import.meta.url);
const OWN_FOLDERS = [PATCHES.href, fileURLToPath(PATCHES)];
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

const hook = createHook({ init: noteTimer });

function noteTimer(_id: number, type: string, _trigger: number, timer: HostTimer): void {
  if (type !== "Timeout" || timer._repeat) return;
  const length = timer._idleTimeout ?? 0;
  if (length > LONGEST_OWN_PAUSE_MS || (length > LONGEST_PAUSE_MS && !isSetByTest())) return;
  forgetEndedPauses();
  pauses.set(timer, host.nanoseconds());
}

/** Whether the timer that is being made is for neither Node, a package nor a test runner. */
function isSetByTest(): boolean {
  const caller = callersOf(noteTimer, 16).find(
    (file) => file && !TIMER_FRAME.test(file) && !OWN_FOLDERS.some((own) => file.startsWith(own)),
  );
  return caller !== undefined && !/^node:|node_modules/.test(caller);
}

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
