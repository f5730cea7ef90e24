import { getEventListeners } from "node:events";
import {
  emitExit,
  emitUncaught,
  hasUncaughtListener,
  hostWorkOf,
  type Logger,
  nextJob,
  outputOf,
  type Scope,
  type ScopeRunner,
  warnOfOpenServer,
  warnOfSignalListeners,
  watchHostExitCode,
} from "../host/index.ts";
import {
  blocking,
  type Channel,
  type ExceptionReport,
  ExceptionType,
  reportOfThrown,
  type TimeMode,
  type Zx,
} from "../kernel/index.ts";
import type { Activity, Exit, LogEntry } from "../manager/index.ts";
// Not through the index, so that a worker does not load the manager.
import { startFailureOf } from "../manager/tree/run.ts";
import { UserError } from "../source/index.ts";
import { createContext } from "./context/create-context.ts";
import { Incoming } from "./context/incoming.ts";
import type { LaunchInfo } from "./context/launch-info.ts";
import { Outgoing } from "./context/outgoing.ts";
import type { Program } from "./context/types.ts";
import { stopInDebugger } from "./debug/hooks.ts";
import { createLogger } from "./logger.ts";

/** What a runner does for the program that it runs. */
export interface ProgramHost {
  log(entry: LogEntry): void;
  /** Ends the process. `reason` is what its peers are told. */
  exit(code: number, cause: "exited" | "stopped", reason?: string): void;
  failToStart(exit: Exit): void;
  /** The program has given a stop handler, or asked for its signal. */
  noteStopListener(): void;
}

/** How many results of file I/O and the like a program is given after its main function. Some loops never end. */
const MOST_JOBS_AFTER_MAIN = 1000;

/** Unwinds a program that has exited. Whatever a program throws after its end is ignored. */
export class ProgramExit extends Error {}

/** One run of a program, from inside its process. It is the same under every runner. */
export class RunningProgram implements Scope {
  readonly zx: Zx;
  readonly log: Logger;
  readonly runner: ProgramHost & ScopeRunner;
  readonly time: TimeMode;
  readonly seed: number | undefined;
  readonly droppedOutput: readonly (1 | 2)[];
  isShuttingDown = false;
  hasEnded = false;
  /** On a worker each turn is a promise job. What rejects this promise was thrown, to the program. */
  turn: Promise<void> | undefined;
  onUncaught: ((thrown: unknown) => void) | undefined;
  readonly #info: LaunchInfo;
  readonly #releases: (() => unknown)[] = [];
  readonly #stopHandlers: (() => unknown)[] = [];
  #outgoing: Outgoing | undefined;
  /** Set once the main function has returned or thrown. */
  #isMainOver = false;
  /** Given what the main function returns, if a stop is waiting for that. */
  #onMainOver: ((code: number | undefined) => void) | undefined;
  readonly #handled = new Set<unknown>();
  #isHeld = false;
  #isStopping = false;
  #isCrashing = false;
  #checkHostExitCode: (() => void) | undefined;
  /** Made only if the program asks for its signal, since aborting one is slow. */
  #stopping: AbortController | undefined;

  constructor(zx: Zx, info: LaunchInfo, runner: ProgramHost & ScopeRunner) {
    this.zx = zx;
    this.log = createLogger(runner.log);
    this.#info = info;
    this.runner = runner;
    this.time = info.time;
    this.seed = info.seed;
    this.droppedOutput = info.droppedOutput;
  }

  /** Evaluates the program's module and runs it. An error in either is left uncaught, for the runner to raise. */
  async run(load: () => Promise<Program>): Promise<void> {
    for (const variable of this.#info.environ) {
      const at = variable.indexOf("=");
      process.env[variable.slice(0, at)] = variable.slice(at + 1);
    }
    try {
      const program = await load().catch((error: unknown) => {
        if (!(error instanceof UserError)) throw error;
        this.runner.failToStart(startFailureOf(error));
      });
      if (program) await this.#main(program);
    } finally {
      // With a `catch` here, V8 would take every error for caught, and a debugger would not stop at the throw.
      this.#isMainOver = true;
    }
  }

  async #main(program: Program): Promise<void> {
    const { zx, log } = this;
    const info = this.#info;
    const runnerLog = log.withTags("runner");
    const outgoing = new Outgoing(info, info.outgoing && (zx.caller.wrap(info.outgoing) as Channel), runnerLog);
    this.#outgoing = outgoing;
    const ctx = createContext({
      info,
      zx,
      log,
      outgoing,
      incoming: new Incoming(info, zx, runnerLog),
      stopSignal: () => this.#stopController().signal,
      onStop: (handler) => {
        if (this.#stopHandlers.push(handler) === 1) this.runner.noteStopListener();
      },
      exit: (code) => this.exit(code),
    });

    this.#checkHostExitCode = watchHostExitCode(this);
    const result = await program(ctx);
    this.#afterMain(typeof result === "number" ? result : undefined);
  }

  /** A program that serves nothing exits when its main function is over. */
  #afterMain(code: number | undefined): void {
    this.#outgoing?.finishPublishing();
    this.#onMainOver?.(code);
    if (this.#outgoing?.isServing || this.#isStopping) return;
    const [unserved] = this.#info.capabilities;
    const reason = unserved && `${this.moniker} exited without serving ${unserved.kind} "${unserved.name}"`;
    this.#afterJobs(MOST_JOBS_AFTER_MAIN, () => {
      warnOfOpenServer(this);
      if (code === undefined) this.#checkHostExitCode?.();
      this.#end(emitExit(this, code, { hasReturned: true }), "exited", reason);
    });
  }

  /** A write that nobody awaits, such as a logger's, is finished first. */
  #afterJobs(most: number, task: () => void): void {
    this.#later(() => {
      const job = most > 0 && nextJob(this);
      if (job) void job.then(() => this.#afterJobs(most - 1, task));
      else task();
    });
  }

  async stop(): Promise<void> {
    const returned = this.#waitsOnlyForStop() ? this.#mainOver() : undefined;
    this.#isStopping = true;
    if (this.#stopHandlers.length === 0 && !this.#stopping) warnOfSignalListeners(this);
    this.#stopping?.abort();
    for (const handler of this.#stopHandlers.toReversed()) await handler();
    this.#end(emitExit(this, returned && (await Promise.race([returned, this.#notWoken()]))), "stopped");
  }

  /** Whether the main function of a program that serves nothing has nothing to wait for but being asked to stop. */
  #waitsOnlyForStop(): boolean {
    if (this.#isMainOver || !this.isDueToReturn) return false;
    const hasListener = this.#stopping !== undefined && getEventListeners(this.#stopping.signal, "abort").length > 0;
    return (hasListener || this.#stopHandlers.length > 0) && !this.#isWaiting();
  }

  #mainOver(): Promise<number | undefined> {
    return new Promise((resolve) => {
      this.#onMainOver = resolve;
    });
  }

  /** Resolves if, a turn from now, the program still waits for nothing: then its main function will never go on. */
  #notWoken(): Promise<undefined> {
    return new Promise((resolve) => this.#later(() => this.#isWaiting() || resolve(undefined)));
  }

  #isWaiting(): boolean {
    return this.waits().length > 0 || (hostWorkOf.peek(this)?.isPending ?? false);
  }

  exit(code: unknown): never {
    if (!this.#isCrashing) this.#end(emitExit(this, code ?? undefined), "exited");
    throw new ProgramExit();
  }

  #end(code: unknown, cause: "exited" | "stopped", reason?: string): void {
    outputOf.peek(this)?.flush();
    this.runner.exit(Number(code) || 0, cause, reason);
  }

  onEnd(release: () => unknown): void {
    if (!this.hasEnded) this.#releases.push(release);
  }

  /** Closes all that the program had of the host's, once its process has ended. There is a promise if that takes time. */
  release(): Promise<unknown> | undefined {
    this.hasEnded = true;
    const closing = this.#releases.splice(0).map((release) => release());
    return closing.some((each) => each instanceof Promise) ? Promise.all(closing) : undefined;
  }

  crash(thrown: unknown, promise?: Promise<unknown>): void {
    if (this.#isMainOver && this.#isOrderlyEnd(thrown)) this.#onMainOver?.(undefined);
    if (this.hasEnded || this.#isHeld || !this.#isFault(thrown)) return;
    let fault = thrown;
    try {
      // The main function's own error ends a client, as it would if it had been caught.
      if (emitUncaught(this, thrown, promise === this.turn ? undefined : promise))
        return this.#isMainOver ? this.#afterMain(undefined) : undefined;
    } catch (fromListener) {
      if (!this.#isFault(fromListener)) return;
      fault = fromListener;
    }
    this.#emitExitOfCrash();
    outputOf.peek(this)?.flush();
    this.onUncaught?.(fault);
    this.#raise(reportOfThrown(fault));
  }

  /** A logger writes its last lines now. No listener can turn the crash into an exit, or into another crash. */
  #emitExitOfCrash(): void {
    this.#isCrashing = true;
    try {
      emitExit(this, undefined, { hasCrashed: true });
    } catch {
      // The first error is the one to report.
    }
    this.#isCrashing = false;
  }

  reportOf(thrown: unknown): ExceptionReport | undefined {
    return this.#isFault(thrown) && !hasUncaughtListener(this) ? reportOfThrown(thrown) : undefined;
  }

  #isFault(thrown: unknown): boolean {
    return !this.#isOrderlyEnd(thrown) && !this.#handled.has(thrown);
  }

  #isOrderlyEnd(thrown: unknown): boolean {
    // Whoever heeds `ctx.signal` is thrown its reason, which is no fault.
    const reason: unknown = this.#stopping?.signal.reason;
    try {
      if (reason !== undefined && (thrown === reason || (thrown as Error | undefined)?.cause === reason)) return true;
      return thrown instanceof ProgramExit;
    } catch {
      // A revoked proxy or a getter throws when it is looked at.
      return false;
    }
  }

  markHandled(thrown: unknown): void {
    this.#handled.add(thrown);
  }

  trap(): void {
    if (stopInDebugger({ trap: true })) return;
    const summary = "debugTrap() was called with no debugger attached";
    const detail = new Error().stack?.replace(/^.*/, summary) ?? summary;
    if (!this.#isHeld) this.#raise({ type: ExceptionType.SW_BREAKPOINT, summary, detail });
    // The manager's thread cannot block, so the only way to run nothing after the trap is to unwind.
    if (this.#isHeld) throw new ProgramExit();
  }

  /** On a worker it returns only when a handler has let the thread go on. */
  #raise(report: ExceptionReport): void {
    const { sys, canBlock } = this.zx.caller;
    const onResume = (): void => {
      this.#isHeld = false;
    };
    this.#isHeld = true;
    sys.threadRaiseException(report, canBlock ? blocking<void>("the handler of its exception", onResume) : onResume);
  }

  get moniker(): string {
    return this.#info.moniker;
  }

  get isDueToReturn(): boolean {
    return !this.#outgoing?.isServing;
  }

  activity(): Activity {
    const waitsForHost = hostWorkOf.peek(this)?.isPending ?? false;
    const isDueToReturn = this.isDueToReturn && !this.#isHeld && !this.#waitsOnlyForStop();
    return { isDueToReturn, waits: this.waits(), waitsForHost };
  }

  waits(): string[] {
    return [...this.zx.caller.waiters].flatMap((waiter) => waiter.describe());
  }

  #stopController(): AbortController {
    if (!this.#stopping) this.runner.noteStopListener();
    this.#stopping ??= new AbortController();
    if (this.#isStopping) this.#stopping.abort();
    return this.#stopping;
  }

  /** On a turn of its own, by when a rejection that the program left unhandled has been reported. */
  #later(task: () => void): void {
    this.zx.caller.sys.sleepUntil(0n, false, task);
  }
}
