// Node hears Ctrl-C only between callbacks, so never while a `node` program loops. A thread listens in its place.
import { writeSync } from "node:fs";
import { Worker } from "node:worker_threads";
import { runningMoniker } from "../../program/index.ts";
import type { Realm } from "../../realm/index.ts";
import { monikerLabel } from "../../routing/index.ts";
import { isWithin, packagePath } from "../../source/index.ts";
import { INTERRUPTED } from "./process.ts";

export interface GuardData {
  /** An expression for the guard to have the main thread evaluate, before it ends the process. */
  readonly tidyUp: string;
  /** Becomes 1 when that is done. */
  readonly isTidy: Int32Array;
}

const TIDY_UP = "realm-runner.tidy-up";

let isGuarded = false;

/** Starts the thread with the first program of the user's own, since a short run would feel its cost. */
export function guardAgainstBusyPrograms(realm: Realm): void {
  if (isGuarded) return;
  const unsubscribe = realm.events.subscribe(() => {
    if (realm.programFiles().every((file) => isWithin(file, packagePath("components")))) return;
    unsubscribe();
    startGuard();
  });
}

function startGuard(): void {
  isGuarded = true;
  const isTidy = new Int32Array(new SharedArrayBuffer(4));
  Reflect.set(globalThis, Symbol.for(TIDY_UP), () => tidyUp(isTidy));
  const workerData: GuardData = { tidyUp: `globalThis[Symbol.for("${TIDY_UP}")]()`, isTidy };
  const guard = new Worker(packagePath("dist", "busy-guard.js"), { name: "busy guard", workerData, execArgv: [] });
  guard.on("message", (press) => (press === "first" ? process.emit("SIGINT", "SIGINT") : process.exit(INTERRUPTED)));
  guard.unref();
}

/** Runs in the middle of the busy program's code, and does not return to it. */
function tidyUp(isTidy: Int32Array): void {
  const moniker = runningMoniker();
  const who = moniker === undefined ? "a program" : monikerLabel(moniker);
  const remedy = "with --isolate it would have been stopped alone";
  writeSync(process.stderr.fd, `ending at once, because ${who} does not give up the thread; ${remedy}\n`);
  process.emit("exit", INTERRUPTED);
  Atomics.store(isTidy, 0, 1);
  Atomics.notify(isTidy, 0);
  Atomics.wait(isTidy, 0, 1);
}
