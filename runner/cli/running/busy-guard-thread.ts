// The entry of the busy guard's thread. `process.on` hears no signal on a worker, but a script can be broken by Ctrl-C.
import { Session } from "node:inspector";
import { runInThisContext } from "node:vm";
import { parentPort, workerData } from "node:worker_threads";
import type { GuardData } from "./busy-guard.ts";
import { ECHO_MS } from "./process.ts";

/** How long the main thread has to end the process by itself, after a second Ctrl-C. */
const PATIENCE_MS = 500;
/** How long it then has to tidy up. It cannot, if it is blocked outside JavaScript. */
const TIDYING_MS = 2000;

const { tidyUp, isTidy } = workerData as GuardData;
const sleep = (milliseconds?: number): unknown => Atomics.wait(isTidy, 0, 0, milliseconds);

// The outer call keeps Ctrl-C from having its default effect between the inner ones.
untilCtrlC(() => {
  passOnPress("first");
  passOnPress("second");
  sleepThroughCtrlC(PATIENCE_MS);
  const session = new Session();
  session.connectToMainThread();
  session.post("Runtime.evaluate", { expression: tidyUp });
  sleepThroughCtrlC(TIDYING_MS);
});
process.kill(process.pid, "SIGINT");

/** The outer call takes the echo, which may come even before the press has been passed on. */
function passOnPress(press: string): void {
  let isPassedOn = false;
  untilCtrlC(() => {
    untilCtrlC(sleep);
    parentPort?.postMessage(press);
    isPassedOn = true;
    sleep(ECHO_MS);
  });
  if (!isPassedOn) parentPort?.postMessage(press);
}

function sleepThroughCtrlC(milliseconds: number): void {
  const end = performance.now() + milliseconds;
  while (performance.now() < end && Atomics.load(isTidy, 0) === 0) untilCtrlC(() => sleep(end - performance.now()));
}

function untilCtrlC(work: () => unknown): void {
  Reflect.set(globalThis, "work", work);
  try {
    runInThisContext("work()", { breakOnSigint: true });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ERR_SCRIPT_EXECUTION_INTERRUPTED") throw error;
  }
}
