import type { Debugger, Runtime } from "node:inspector";
import type { Worker } from "node:worker_threads";
import { host, type InspectorEvent, type ThreadObject, ZxError } from "../../kernel/index.ts";
import type { KernelServer } from "../worker/kernel-server.ts";
import type { DevTools } from "./dev-tools.ts";
import { type DebugHooks, HOOKS } from "./hooks.ts";
import { classify, type OwnFrame, type Pause } from "./pause.ts";
import type { ProgramSymbols } from "./program-symbols.ts";
import { WorkerSession } from "./worker-session.ts";

export interface WorkerParts {
  readonly worker: Worker;
  /** The worker's name, which no other has. */
  readonly name: string;
  readonly thread: ThreadObject;
  readonly server: KernelServer;
  readonly symbols: ProgramSymbols;
  readonly devTools: DevTools | undefined;
}

interface Owner {
  isStepping(): boolean;
  onPaused(pause: Pause): void;
  /** Any event but a pause. */
  onEvent(event: InspectorEvent): void;
}

/** What is evaluated into this group is kept until the program runs again. */
export const objectGroup = "backtrace";

const PROBE_TRIES = 500;
const PROBE_RETRY_MS = 10;

/** One worker's V8 `Debugger` domain: its scripts, whether it is paused and why, and how to pause and resume it. */
export class V8Debugger {
  readonly symbols: ProgramSymbols;
  /** Every script that V8 has parsed, by its id. */
  readonly scripts = new Map<string, Debugger.ScriptParsedEventDataType>();
  readonly #parts: WorkerParts;
  readonly #owner: Owner;
  #session: WorkerSession | undefined;
  #enabled: Promise<unknown> | undefined;
  #pause: Pause | undefined;
  #isProbing = false;
  #isResetting = false;
  #onPaused: (() => void) | undefined;
  #onResumed: (() => void) | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(parts: WorkerParts, owner: Owner) {
    this.symbols = parts.symbols;
    this.#parts = parts;
    this.#owner = owner;
  }

  get isEnabled(): boolean {
    return this.#enabled !== undefined;
  }

  get pause(): Pause | undefined {
    return this.#pause;
  }

  /** The program's own frames in the present pause, innermost first. */
  get frames(): readonly OwnFrame[] {
    return this.#pause?.frames ?? [];
  }

  urlOf(scriptId: string): string {
    return this.scripts.get(scriptId)?.url ?? "";
  }

  /** Runs tasks one at a time, so that none resumes the worker while another reads its frames. */
  enqueue<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(task);
    this.#queue = result.catch(() => {});
    return result;
  }

  /** A failure here means that the process has ended, which the kernel reports. */
  inBackground(task: () => Promise<unknown>): void {
    this.enqueue(task).catch((error: unknown) => {
      if (!(error instanceof ZxError)) throw error;
    });
  }

  post<T = unknown>(method: string, params: object = {}): Promise<T> {
    const { thread, worker, name } = this.#parts;
    thread.requireAlive();
    this.#session ??= new WorkerSession(worker, name, (event) => this.#onEvent(event));
    return this.#session.post(method, params);
  }

  enable(): Promise<unknown> {
    this.#enabled ??= this.#watchThrows(this.post("Debugger.enable"));
    return this.#enabled;
  }

  /** Drops every breakpoint, and the pause. */
  async reset(): Promise<void> {
    this.#parts.thread.requireAlive();
    this.#session?.tell("Debugger.disable");
    this.#pause = undefined;
    this.#isResetting = true;
    const enabling = this.post("Debugger.enable").finally(() => {
      this.#isResetting = false;
    });
    this.#enabled = this.#watchThrows(enabling);
    await this.#enabled;
  }

  /**
   * Pauses the worker, unless it is or gets paused for another reason. Says whether the pause is this call's own.
   * Evaluating `debugger;` would be simpler, but V8 aborts the host if that lands on a function that is being entered.
   */
  async probe(): Promise<boolean> {
    if (this.#pause) return false;
    this.#isProbing = true;
    try {
      for (let tries = 0; !this.#pause && tries < PROBE_TRIES; tries++) {
        await this.post("Debugger.pause");
        if (this.#pause) break;
        this.#parts.server.wake();
        await new Promise<void>((resolve) => {
          this.#onPaused = resolve;
          host.setTimeout(resolve, PROBE_RETRY_MS);
        });
      }
    } finally {
      this.#isProbing = false;
    }
    return this.pause?.cause === "probe";
  }

  async resume(method = "Debugger.resume"): Promise<void> {
    if (!this.#pause) return;
    this.#pause = undefined;
    // The reply comes while V8 is still in the pause, where a probe's request would be ignored.
    const resumed = new Promise<void>((resolve) => {
      this.#onResumed = resolve;
    });
    await Promise.all([this.post(method), resumed]);
  }

  /** Calls a method of what the worker keeps under the global symbol `holder`. Undefined if the program has not started. */
  async callIn(
    holder: string,
    method: string,
    args: readonly Runtime.CallArgument[],
  ): Promise<Runtime.CallFunctionOnReturnType | undefined> {
    const expression = `globalThis[Symbol.for("${holder}")]`;
    const { result } = await this.post<Runtime.EvaluateReturnType>("Runtime.evaluate", { expression, objectGroup });
    if (result.objectId === undefined) return undefined;
    return this.post("Runtime.callFunctionOn", {
      objectId: result.objectId,
      functionDeclaration: `function (...args) { return this.${method}(...args); }`,
      arguments: args,
      returnByValue: true,
      silent: true,
    });
  }

  async callHook<Name extends keyof DebugHooks>(
    name: Name,
    ...args: Runtime.CallArgument[]
  ): Promise<ReturnType<DebugHooks[Name]> | undefined> {
    return (await this.callIn(HOOKS, name, args))?.result.value;
  }

  async terminate(): Promise<void> {
    const { worker, name, server, devTools } = this.#parts;
    this.#onPaused?.();
    this.#onResumed?.();
    devTools?.detachFrom(name);
    if (!this.#session) return void (await worker.terminate());
    // An ended wait never returns to the program.
    await this.#session.endWorker(server.endWaits());
  }

  #watchThrows(enabling: Promise<unknown>): Promise<unknown> {
    return Promise.all([enabling, this.post("Debugger.setPauseOnExceptions", { state: "uncaught" })]);
  }

  #onEvent(event: InspectorEvent): void {
    if (event.method === "Debugger.paused") {
      // The reset ends this pause. The event was already in flight, or V8 has repeated it before resuming.
      if (this.#isResetting) return;
      this.#pause = classify(event.params as Debugger.PausedEventDataType, {
        symbols: this.symbols,
        awaited: this.#owner.isStepping() ? "step" : this.#isProbing ? "probe" : undefined,
        urlOf: (scriptId) => this.urlOf(scriptId),
      });
      this.#onPaused?.();
      return this.#owner.onPaused(this.#pause);
    }
    if (event.method === "Debugger.resumed") {
      this.#pause = undefined;
      this.#onResumed?.();
    }
    if (event.method === "Debugger.scriptParsed") {
      const script = event.params as Debugger.ScriptParsedEventDataType;
      this.scripts.set(script.scriptId, script);
    }
    this.#owner.onEvent(event);
  }
}
