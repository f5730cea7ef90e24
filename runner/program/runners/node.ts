import { Children, contextOf, patchNode, runAsHost, type ScopeRunner, warnOfEarlierTimers } from "../../host/index.ts";
import { type DebugHost, type Kernel, type ThreadObject, Zx } from "../../kernel/index.ts";
import type { Controller, StartInfo } from "../../manager/index.ts";
import type { Program } from "../context/types.ts";
import { faultOf, type ProgramSymbols } from "../debug/program-symbols.ts";
import { evaluateProgram } from "../loader/evaluation.ts";
import { cachedImage, loadImage } from "../loader/index.ts";
import { warnOfVitestLimits } from "../loader/vitest.ts";
import { type ProgramHost, RunningProgram } from "../running-program.ts";
import { ProgramProcess } from "./program-process.ts";

/** A program given as a function, such as a mock, and not as a module. */
export interface LocalProgram {
  readonly program: Program;
  /** Receives the thrown value itself, which an exception's report holds only as text. */
  onUncaught(thrown: unknown): void;
}

/** The `node` runner: a program on the manager's own thread, one scheduler turn at a time. */
export function startOnThisThread(kernel: Kernel, info: StartInfo, source: string | LocalProgram): Controller {
  const unpatch = patchNode();
  const guarded = (task: () => void): void => {
    try {
      task();
    } catch (thrown) {
      program.crash(thrown);
    }
  };
  const programProcess = new ProgramProcess(kernel, info, (task) => context.runInAsyncScope(guarded, undefined, task));
  const { thread, process, symbols } = programProcess;
  const program = new RunningProgram(Zx.of(thread), programProcess.takeLaunchInfo(), runnerOf(kernel, programProcess));
  const context = contextOf(program);
  if (typeof source !== "string") program.onUncaught = source.onUncaught;
  process.debugHost = inlineDebugHost(symbols, thread, () => program.waits());
  programProcess.whenEnded(() => program.release()?.finally(unpatch) ?? void unpatch());
  warnOfEarlierTimers(program);

  const load = typeof source === "string" ? beginLoading(kernel, source, programProcess) : async () => source.program;
  const crashIfRejected = (promise: Promise<void>): void =>
    void promise.catch((thrown: unknown) => program.crash(thrown, promise));
  thread.start(() => crashIfRejected(program.run(load)));

  return {
    process,
    stop(_, isShutdown) {
      program.isShuttingDown = isShutdown;
      if (isShutdown) programProcess.refuseToBeHeld();
      thread.post(() => crashIfRejected(program.stop()));
    },
    kill: () => programProcess.kill(),
    listensForStop: () => programProcess.listensForStop,
    activity: async () => program.activity(),
  };
}

function runnerOf({ scheduler }: Kernel, programProcess: ProgramProcess): ProgramHost & ScopeRunner {
  const repeats = scheduler.clock.mode !== "real" || scheduler.seed !== undefined;
  return {
    log: programProcess.log,
    exit: (...args) => programProcess.exit(...args),
    failToStart: (exit) => programProcess.failToStart(exit),
    noteStopListener: () => programProcess.noteStopListener(),
    scheduler,
    children: new Children(),
    postAfter: repeats ? (work, task) => scheduler.postAfter(work, programProcess.thread.gated(task)) : undefined,
  };
}

function beginLoading({ scheduler }: Kernel, entry: string, programProcess: ProgramProcess): () => Promise<Program> {
  const cached = cachedImage(entry);
  const loading = cached ? Promise.resolve(cached) : runAsHost(() => loadImage(entry));
  if (!cached) scheduler.pauseFor(loading);
  return async () => {
    const image = programProcess.symbols.record(await loading);
    runAsHost(() => warnOfVitestLimits(image, { isOnWorker: false }));
    return evaluateProgram(image, {
      waitFor: (work) => scheduler.pauseFor(work),
      hasEnded: () => programProcess.process.isDead,
      warn: (message) => programProcess.log({ severity: "warn", tags: ["runner"], message }),
    });
  };
}

/**
 * A program on the manager's thread is never in its code while someone else runs. So it is either idle, or held in a
 * fault whose frames survive only as the error's text.
 */
function inlineDebugHost(symbols: ProgramSymbols, main: ThreadObject, waits: () => string[]): DebugHost {
  return {
    modules: () => symbols.modules,
    async readStack(thread) {
      const fault = faultOf(thread);
      if (fault) return { frames: symbols.framesIn(fault.detail ?? ""), waits: [] };
      return { frames: [], waits: thread === main ? waits() : [] };
    },
  };
}
