// Node delivers SIGINT only between callbacks, so never while a `node` program loops. A worker catches it instead.
import { writeSync } from "node:fs";
import { Worker } from "node:worker_threads";
import { currentScope, runAsHost } from "../../host/index.ts";
import type { Realm } from "../../realm/index.ts";
import { monikerLabel } from "../../routing/index.ts";
import { isWithin, packagePath } from "../../source/index.ts";
import { FORCED_EXIT, INTERRUPTED } from "./process.ts";

export function runsUserProgram(realm: Realm): boolean {
  return realm
    .programFiles()
    .some((file) => /\.[cm]?[jt]sx?$/.test(file) && !isWithin(file, packagePath("components")));
}

/** Call it once in a process. */
export function startBusyGuard(): void {
  const isCleanedUp = new Int32Array(new SharedArrayBuffer(4));
  process.on(FORCED_EXIT, (triesLeft: number) => {
    // Between two promise jobs no program is running, so wait for a try that can name one.
    if (currentScope() || triesLeft === 0) cleanUp(isCleanedUp);
  });
  const guard = new Worker(packagePath("dist", "busy-guard.js"), {
    name: "busy guard",
    workerData: isCleanedUp,
    execArgv: [],
  });
  guard.on("message", (press) => (press === "first" ? process.emit("SIGINT", "SIGINT") : process.exit(INTERRUPTED)));
  guard.unref();
}

/** Interrupts the busy program's code, runs the `exit` listeners, and then blocks until the guard ends the process. */
function cleanUp(isCleanedUp: Int32Array): void {
  const moniker = currentScope()?.moniker;
  const who = moniker === undefined ? "a program" : monikerLabel(moniker);
  const remedy = "with --isolate it would have been stopped alone";
  runAsHost(() => {
    writeSync(process.stderr.fd, `ending at once, because ${who} does not give up the thread; ${remedy}\n`);
    process.emit("exit", INTERRUPTED);
  });
  Atomics.store(isCleanedUp, 0, 1);
  Atomics.notify(isCleanedUp, 0);
  Atomics.wait(isCleanedUp, 0, 1);
}
