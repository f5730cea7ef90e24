// The threads that a program starts. They end with it, and have its environment and its output.
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import threads, { type Worker, type WorkerOptions } from "node:worker_threads";
import { packagePath } from "../../source/index.ts";
import { hostWorkOf, type Resource, watchRef } from "../host-work.ts";
import type { Patcher } from "../patcher.ts";
import { hasReferencedPort } from "../ports.ts";
import { currentScope, type Scope, sharesThread } from "../scope.ts";
import { WORKER_SETTINGS, type WorkerSettings } from "../worker-settings.ts";
import { outputOf } from "./stdio.ts";

export function patchWorkers(patcher: Patcher): void {
  // The channel also tells of a worker whose class was saved before the patch was made.
  subscribe("worker_threads", onWorker);
  patcher.onUndo(() => unsubscribe("worker_threads", onWorker));
  patcher.wrap(threads, "Worker", {
    construct(target, args, newTarget) {
      const scope = currentScope();
      if (!scope) return Reflect.construct(target, args, newTarget);
      return startWorker(scope, args[1] ?? {}, (options) => Reflect.construct(target, [args[0], options], newTarget));
    },
  });
}

/** Has the worker run `worker-preload.ts` first. */
function startWorker(scope: Scope, options: WorkerOptions, construct: (options: WorkerOptions) => Worker): Worker {
  const start = (flags: string[]): Worker =>
    construct({ ...options, execArgv: ["--require", packagePath("dist", "worker-preload.cjs"), ...flags] });
  const env = sharesThread(scope) && !options.env ? { ...process.env } : undefined;
  threads.setEnvironmentData(WORKER_SETTINGS, { channel: outputOf(scope).channel(), env } satisfies WorkerSettings);
  try {
    return start(options.execArgv ?? process.execArgv);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (options.execArgv || code !== "ERR_WORKER_INVALID_EXEC_ARGV") throw error;
    // Node refuses, by name, the flags that hold for the whole process anyway.
    return start(process.execArgv.filter((flag) => !message.split(/[:,] /).includes(flag)));
  } finally {
    threads.setEnvironmentData(WORKER_SETTINGS, undefined as never);
  }
}

function onWorker(message: unknown): void {
  const scope = currentScope();
  if (!scope) return;
  const { worker } = message as { worker: Worker };
  const work = hostWorkOf(scope);
  const hasRef = watchRef(worker, () => work.update(resource));
  const resource: Resource = {
    name: "a Worker",
    state: () => (hasRef() || hasReferencedPort(scope) ? "paced" : undefined),
    // A pool would start another worker when it heard of the exit. The tick covers one that is starting now.
    async release() {
      await new Promise(process.nextTick);
      return worker
        .removeAllListeners("exit")
        .on("error", () => {})
        .terminate();
    },
  };
  worker.once("exit", () => work.remove(resource));
  work.update(resource);
}
