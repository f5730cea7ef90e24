import { format } from "node:util";
import type { Logger, Scope } from "../host/scope.ts";
import { TimerQueue } from "../host/timer-queue.ts";
import {
  blocking,
  type Channel,
  type ExceptionReport,
  ExceptionType,
  reportOfThrown,
  type Zx,
} from "../kernel/index.ts";
import type { Activity, Exit, LogEntry, Severity } from "../manager/index.ts";
import { startFailureOf } from "../manager/tree/run.ts";
import { UserError } from "../source/index.ts";
import { createContext } from "./context/create-context.ts";
import { Incoming } from "./context/incoming.ts";
import type { LaunchInfo } from "./context/launch-info.ts";
import { Outgoing } from "./context/outgoing.ts";
import type { Program } from "./context/types.ts";
import { stopInDebugger } from "./debug/hooks.ts";

// Not through the index, so that a worker does not load the manager.

/** What a runner does for the program that it runs. */
export interface ProgramHost {
  log(entry: LogEntry): void;
  /** Ends the process. `reason` is what its peers are told. */
  exit(code: number, cause: "exited" | "stopped", reason?: string): void;
  failToStart(exit: Exit): void;
}

/** Unwinds a program that has exited. Whatever a program throws after its end is ignored. */
class ProgramExit extends Error {}

/** One run of a program, from inside its process. It is the same under every runner. */
export class RunningProgram implements Scope {
  readonly zx: Zx;
  readonly log: Logger;
  onUncaught: ((thrown: unknown) => void) | undefined;
  readonly #info: LaunchInfo;
  readonly #host: ProgramHost;
  readonly #stopHandlers: (() => unknown)[] = [];
  #outgoing: Outgoing | undefined;
  #timers: TimerQueue | undefined;
  readonly #handled = new Set<unknown>();
  #isHeld = false;
  #isStopping = false;
  /** Made only if the program asks for its signal, since aborting one is slow. */
  #stopping: AbortController | undefined;

  constructor(zx: Zx, info: LaunchInfo, host: ProgramHost) {
    this.zx = zx;
    this.log = createLogger(host.log);
    this.#info = info;
    this.#host = host;
  }

  /** Evaluates the program's module and runs it. An error in either is left uncaught, for the runner to raise. */
  async run(load: () => Promise<Program>): Promise<void> {
    const program = await load().catch((error: unknown) => {
      if (!(error instanceof UserError)) throw error;
      this.#host.failToStart(startFailureOf(error));
    });
    if (program) await this.#main(program);
  }

  async #main(program: Program): Promise<void> {
    const { zx, log } = this;
    const info = this.#info;
    const runnerLog = log.withTags("runner");
    const outgoing = new Outgoing(info, zx.caller.wrap(info.outgoing) as Channel, runnerLog);
    this.#outgoing = outgoing;
    const ctx = createContext({
      info,
      zx,
      log,
      outgoing,
      incoming: new Incoming(info, zx, runnerLog),
      stopSignal: () => this.#stopController().signal,
      onStop: (handler) => void this.#stopHandlers.push(handler),
      exit: (code) => this.exit(code),
    });

    const result = await program(ctx);
    outgoing.finishPublishing();
    if (outgoing.isServing || this.#isStopping) return;
    const [unserved] = info.capabilities;
    const reason = unserved && `${info.moniker} exited without serving ${unserved.kind} "${unserved.name}"`;
    this.#later(() => this.#host.exit(exitCodeOf(result), "exited", reason));
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    this.#stopping?.abort();
    for (const handler of this.#stopHandlers.toReversed()) await handler();
    this.#host.exit(0, "stopped");
  }

  exit(code: unknown): never {
    this.#host.exit(exitCodeOf(typeof code === "string" ? Number(code) : code), "exited");
    throw new ProgramExit();
  }

  crash(thrown: unknown): void {
    const report = this.reportOf(thrown);
    if (!report || this.#handled.delete(thrown) || this.#isHeld) return;
    this.onUncaught?.(thrown);
    this.#raise(report);
  }

  reportOf(thrown: unknown): ExceptionReport | undefined {
    return this.#isOrderlyEnd(thrown) || this.#handled.has(thrown) ? undefined : reportOfThrown(thrown);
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

  get timers(): TimerQueue {
    this.#timers ??= new TimerQueue(this.zx);
    return this.#timers;
  }

  get isDueToReturn(): boolean {
    return !this.#outgoing?.isServing;
  }

  activity(): Activity {
    return { isDueToReturn: this.isDueToReturn && !this.#isHeld, waits: this.waits() };
  }

  waits(): string[] {
    return [...this.zx.caller.waiters].flatMap((waiter) => waiter.describe());
  }

  #stopController(): AbortController {
    this.#stopping ??= new AbortController();
    if (this.#isStopping) this.#stopping.abort();
    return this.#stopping;
  }

  /** On a turn of its own, by when a rejection that the program left unhandled has been reported. */
  #later(task: () => void): void {
    this.zx.caller.sys.sleepUntil(0n, false, task);
  }
}

function exitCodeOf(result: unknown): number {
  return typeof result === "number" ? (Number.isFinite(result) ? Math.trunc(result) : 1) : 0;
}

function createLogger(write: (entry: LogEntry) => void, tags: readonly string[] = []): Logger {
  const at =
    (severity: Severity) =>
    (...parts: unknown[]): void =>
      write({ severity, message: format(...parts), tags });
  return {
    trace: at("trace"),
    debug: at("debug"),
    info: at("info"),
    warn: at("warn"),
    error: at("error"),
    fatal: at("fatal"),
    withTags: (...more) => createLogger(write, [...tags, ...more]),
  };
}
