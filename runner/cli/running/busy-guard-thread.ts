// The busy guard's worker. `process.on` gets no signals on a worker, so it catches Ctrl-C with `vm`'s `breakOnSigint`.
import { Session } from "node:inspector";
import { runInThisContext } from "node:vm";
import { parentPort, workerData } from "node:worker_threads";
import { DUPLICATE_SIGNAL_MS, FORCED_EXIT } from "./process.ts";

/** How long the main thread has to end the process by itself, after a second Ctrl-C. */
const EXIT_TIMEOUT_MS = 500;
/** How long it then has to clean up. It cannot, if it is blocked outside JavaScript. */
const CLEAN_UP_TIMEOUT_MS = 2000;
const RETRY_MS = 10;

const isCleanedUp = workerData as Int32Array;
const sleep = (milliseconds?: number): unknown => Atomics.wait(isCleanedUp, 0, 0, milliseconds);

// The outer call keeps Ctrl-C from having its default effect between the inner ones.
untilCtrlC(() => {
  forwardCtrlC("first");
  forwardCtrlC("second");
  sleepThroughCtrlC(EXIT_TIMEOUT_MS);
  const session = new Session();
  session.connectToMainThread();
  for (let triesLeft = 20; triesLeft >= 0; triesLeft--) {
    session.post("Runtime.evaluate", { expression: `process.emit("${FORCED_EXIT}", ${triesLeft})` });
    sleepThroughCtrlC(RETRY_MS);
  }
  sleepThroughCtrlC(CLEAN_UP_TIMEOUT_MS);
});
process.kill(process.pid, "SIGINT");

/** Waits for Ctrl-C and tells the main thread. The outer call absorbs a duplicate, which may come before it has been told. */
function forwardCtrlC(press: string): void {
  let isForwarded = false;
  untilCtrlC(() => {
    untilCtrlC(sleep);
    parentPort?.postMessage(press);
    isForwarded = true;
    sleep(DUPLICATE_SIGNAL_MS);
  });
  if (!isForwarded) parentPort?.postMessage(press);
}

function sleepThroughCtrlC(milliseconds: number): void {
  const end = performance.now() + milliseconds;
  while (performance.now() < end && Atomics.load(isCleanedUp, 0) === 0)
    untilCtrlC(() => sleep(end - performance.now()));
}

function untilCtrlC(work: () => unknown): void {
  Reflect.set(globalThis, "work", work);
  try {
    runInThisContext("work()", { breakOnSigint: true });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ERR_SCRIPT_EXECUTION_INTERRUPTED") throw error;
  }
}
