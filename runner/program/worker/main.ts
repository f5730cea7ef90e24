// The entry of a program's worker.
import threads, { workerData } from "node:worker_threads";
import { patchNode, setSoleScope } from "../../host/index.ts";
import { host, Zx } from "../../kernel/index.ts";
import { startFailureOf } from "../../manager/tree/run.ts";
import { UserError } from "../../source/index.ts";
import type { LaunchInfo } from "../context/launch-info.ts";
import { allowPause, type DebugHooks, HOOKS, stopInDebugger, WATCHPOINTS } from "../debug/hooks.ts";
import { Watchpoints } from "../debug/watchpoints.ts";
import { evaluateProgram, type LoaderHost } from "../loader/evaluation.ts";
import { adoptImage, type Image } from "../loader/image.ts";
import { RunningProgram } from "../running-program.ts";
import { KernelClient } from "./kernel-client.ts";
import { Poller } from "./poller.ts";
import { fromText, type ToWorker, type WorkerData } from "./protocol.ts";

/** How long after its last turn the worker lets Node find out whether anything at all is left to do. */
const QUIET_DELAY_MS = 2;

const data = workerData as WorkerData;
const kernel = new KernelClient(data, () => program?.isDueToReturn ?? true);
const poller = new Poller<ToWorker>(data.port);
const quietTimer = host.setTimeout(() => turns > 0 && data.port.unref(), QUIET_DELAY_MS);
let program: RunningProgram | undefined;
let turns = 0;

function receive(message: ToWorker): void {
  switch (message[0]) {
    case "start":
      return void start(message[1], message[2]);
    case "message":
      return takeTurn(() => kernel.deliver(message[2], { bytes: fromText(message[1]), handles: [] }));
    case "result":
      return takeTurn(() => kernel.deliver(message[1], message[2]));
    case "stop":
      return takeTurn(() => program?.stop());
    case "wake":
      return allowPause();
    case "activity":
      return kernel.post(["activity", program?.activity() ?? { isDueToReturn: true, waits: [] }]);
  }
}

data.port.on("message", receive);

process.on("beforeExit", () => {
  data.port.ref();
  kernel.postQuiet(turns, () => quietTimer.refresh());
});

async function start(image: Image, info: LaunchInfo): Promise<void> {
  // To its packages the program is a process. pino, for one, flushes at exit only on the main thread.
  Object.assign(threads, { isMainThread: true });
  patchNode();
  await adoptImage(image);
  const zx = await zxFor(info);
  if (!zx) return;
  const running = new RunningProgram(zx, info, {
    log: (entry) => kernel.post(["log", entry]),
    exit: (code, cause, reason) => kernel.post(["exit", code, cause, reason]),
    failToStart: (exit) => kernel.post(["fail", exit]),
    noteStopListener: () => kernel.post(["stop-listener"]),
    scheduler: kernel,
    children: {
      add: (pid) => kernel.post(["child", "add", pid]),
      delete: (pid) => kernel.post(["child", "delete", pid]),
      areKilled: () => Atomics.load(data.endedFlag, 0) === 1,
    },
  });
  program = running;
  setSoleScope(running);
  Reflect.set(globalThis, Symbol.for(HOOKS), running satisfies DebugHooks);
  Reflect.set(globalThis, Symbol.for(WATCHPOINTS), new Watchpoints());
  takeTurn(() => running.run(() => evaluateProgram(image, loaderHostFor(image))));
}

function loaderHostFor(image: Image): LoaderHost {
  return {
    waitFor(work) {
      const release = kernel.hold("work");
      // The program goes on in promise jobs, which time must wait for too.
      const releaseAfterJobs = (): void => void host.setImmediate(release);
      work.then(releaseAfterJobs, releaseAfterJobs);
    },
    hasEnded: () => false,
    warn: (message) => kernel.post(["log", { severity: "warn", tags: ["runner"], message }]),
    onImageGrown() {
      kernel.post(["image", image]);
      stopInDebugger({ hasLoaded: true });
    },
  };
}

/** Undefined if the program has failed to start. */
async function zxFor(info: LaunchInfo): Promise<Zx | undefined> {
  const zx = new Zx(kernel.sys, kernel, { canBlock: true });
  if (!info.fakeTime) return zx;
  const { onFakeTime } = await import("../fake-time/index.ts");
  try {
    return onFakeTime(zx, info);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    kernel.post(["fail", startFailureOf(error)]);
    return undefined;
  }
}

/** In a promise job with no catch, so that an error is uncaught where it is thrown, as a debugger needs it to be. */
function takeTurn(task: () => unknown): void {
  // To V8, following the task's promise would look like catching its error.
  const turn = Promise.resolve().then(() => void task());
  if (program) program.turn = turn;
  host.setImmediate(endTurn);
}

function endTurn(): void {
  turns++;
  quietTimer.refresh();
  kernel.post(["done"]);
  const next = poller.poll();
  if (next) receive(next);
}
