import { Worker } from "node:worker_threads";
import { runAsHost } from "../../host/index.ts";
import { host, type Kernel, reportOfThrown } from "../../kernel/index.ts";
import { type Controller, type StartInfo, startFailureOf } from "../../manager/index.ts";
import { packagePath, UserError } from "../../source/index.ts";
import { type DevTools, isNodeInspectorOpen } from "../debug/dev-tools.ts";
import { faultOf } from "../debug/program-symbols.ts";
import { WorkerDebugger } from "../debug/worker-debugger.ts";
import { cachedImage, loadImage } from "../loader/index.ts";
import { warnOfVitestLimits } from "../loader/vitest.ts";
import { KernelServer } from "../worker/kernel-server.ts";
import { ProgramProcess } from "./program-process.ts";

/** The `node_worker` runner: a program on a thread of its own, where it can block and can be killed in a loop. */
export function startOnWorker(
  kernel: Kernel,
  info: StartInfo,
  entry: string,
  { fakeTime, devTools }: { fakeTime: boolean; devTools: DevTools | undefined },
): Controller {
  const programProcess = new ProgramProcess(kernel, info, (task) => task());
  const { thread, process, symbols } = programProcess;
  const server = new KernelServer(thread, programProcess);
  const { workerData } = server;
  const name = `${info.moniker} (${crypto.randomUUID()})`;
  const worker = new Worker(packagePath("dist", "worker.js"), {
    name,
    workerData,
    transferList: [workerData.port, workerData.replyPort],
    execArgv: [],
  });
  // Its port keeps the host alive, for as long as it has something to do.
  worker.unref();
  // A worker that runs out of memory closes its port first, and only then has its error.
  server.onPortClosed(() => worker.ref());
  worker.on("error", (error) => thread.raise(reportOfThrown(error), () => programProcess.kill()));
  worker.on("exit", () => faultOf(thread) ?? programProcess.kill());
  const debugHost = new WorkerDebugger({ worker, name, thread, server, symbols, devTools });
  process.debugHost = debugHost;
  if (thread.isWatched) debugHost.onWatched();

  let killTimer: NodeJS.Timeout | undefined;
  programProcess.whenEnded(() => {
    const release = kernel.scheduler.hold();
    host.clearTimeout(killTimer);
    server.close();
    worker.ref();
    const terminate = (): Promise<unknown> => debugHost.terminate();
    return (server.children.size > 0 ? server.children.kill().then(terminate) : terminate()).finally(release);
  });

  const loading = runAsHost(async () => {
    const image = symbols.record(cachedImage(entry) ?? (await loadImage(entry)));
    warnOfVitestLimits(image, { isOnWorker: true });
    return { ...image, isInspected: devTools !== undefined || isNodeInspectorOpen() };
  });
  kernel.scheduler.pauseFor(loading);
  const fail = (error: unknown): void =>
    error instanceof UserError
      ? programProcess.failToStart(startFailureOf(error))
      : thread.raise(reportOfThrown(error));
  const launchInfo = { ...programProcess.takeLaunchInfo(), fakeTime };
  thread.start(() => void loading.then((image) => server.giveTurn(["start", image, launchInfo]), fail));

  return {
    process,
    stop(timeoutMs, isShutdown) {
      if (isShutdown) programProcess.refuseToBeHeld();
      if (process.isDead) return;
      thread.post(() => server.giveTurn(["stop"]));
      // Virtual time stands still while a worker computes, so a busy loop would never reach the manager's timeout.
      if (kernel.scheduler.clock.mode === "real") return;
      killTimer = host.setTimeout(
        () => (debugHost.isStopped ? killTimer?.refresh() : programProcess.kill()),
        timeoutMs,
      );
    },
    kill: () => programProcess.kill(),
    listensForStop: () => programProcess.listensForStop,
    activity: () => server.activity(),
  };
}
