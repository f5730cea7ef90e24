import type { Debugger, Runtime } from "node:inspector";
import type { Worker } from "node:worker_threads";
import {
  type Cancel,
  type DebugHost,
  type ExceptionReport,
  ExceptionType,
  type Frame,
  host,
  type InspectorEvent,
  type InspectorHost,
  type Module,
  type Stack,
  type StackOptions,
  Status,
  type ThreadObject,
  ZxError,
} from "../../kernel/index.ts";
import type { KernelServer } from "../worker/kernel-server.ts";
import { isCertainlyUncaught } from "./certainty.ts";
import { isOpenToDevTools } from "./dev-tools.ts";
import { type DebugHooks, HOOKS } from "./hooks.ts";
import { localsOf } from "./locals.ts";
import type { Machine, OwnFrame } from "./machine.ts";
import { ProgramDomain, STOP_SCRIPT } from "./program-domain.ts";
import { faultOf, frameAt, type ProgramSymbols } from "./program-symbols.ts";
import { WorkerSession } from "./worker-session.ts";

type Pause = Debugger.PausedEventDataType;

interface Parts {
  readonly worker: Worker;
  /** The worker's name, which no other has. */
  readonly name: string;
  readonly thread: ThreadObject;
  readonly server: KernelServer;
  readonly symbols: ProgramSymbols;
}

const PROBE_TRIES = 500;
const PROBE_RETRY_MS = 10;
/** Reading the locals of every frame of a runaway recursion would take minutes. */
const FRAMES_WITH_LOCALS = 200;

/** Holds a worker at an uncaught throw, reads its stack, and lends its inspector to a debugger. It costs nothing until then. */
export class WorkerDebugger implements DebugHost {
  readonly inspector: InspectorHost = {
    listen: (onEvent) => this.#listen(onEvent),
    post: (method, params) => this.#post(method, params),
  };
  readonly #parts: Parts;
  /** Every script that V8 has parsed, by its id. */
  readonly #scripts = new Map<string, Debugger.ScriptParsedEventDataType>();
  #session: WorkerSession | undefined;
  #enabled: Promise<unknown> | undefined;
  #pause: Pause | undefined;
  #isHeldAtThrow = false;
  #isProbing = false;
  #probePause: Pause | undefined;
  /** The frames at the last throw that V8 only predicted to be uncaught, in case it was right. */
  #predicted: { readonly summary: string | undefined; readonly frames: Frame[] } | undefined;
  #listener: ((event: InspectorEvent) => void) | undefined;
  #onPause: (() => void) | undefined;
  #onResumed: (() => void) | undefined;
  /** There once the listener has used one of its methods. */
  #domain: ProgramDomain | undefined;
  /** Each of these needs the pause to itself, so they take turns. */
  #queue: Promise<unknown> = Promise.resolve();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get isStopped(): boolean {
    return this.#domain?.isStopped ?? false;
  }

  modules(): readonly Module[] {
    return this.#parts.symbols.modules;
  }

  /** The realm stands still until V8 is ready, so that no throw slips by. */
  onWatched(): void {
    if (!this.#enabled) this.#parts.thread.core.scheduler.pauseFor(this.#enable());
  }

  readStack(thread: ThreadObject, { locals = false }: StackOptions): Promise<Stack> {
    return this.#inTurn(async () => {
      const fault = faultOf(thread);
      if (fault?.type === ExceptionType.GENERAL && !this.#isHeldAtThrow) return this.#unwoundStack(fault, locals);
      await this.#enable();
      const isOurs = await this.#probe();
      try {
        const frames = await this.#frames(locals);
        const isProbed = this.#pause !== undefined && this.#pause === this.#probePause;
        return { frames, waits: fault || !isProbed ? [] : await this.#waits(frames.length > 0) };
      } finally {
        if (isOurs) await this.#resume();
      }
    });
  }

  async terminate(): Promise<void> {
    this.#onPause?.();
    this.#onResumed?.();
    this.#domain?.release();
    if (!this.#session) return void (await this.#parts.worker.terminate());
    const isWaiting = this.#parts.server.endWaits();
    // An ended wait never returns to the program.
    await this.#session.endWorker(isWaiting);
  }

  get #cdp(): WorkerSession {
    this.#parts.thread.requireAlive();
    this.#session ??= new WorkerSession(this.#parts.worker, this.#parts.name, (event) => this.#onEvent(event));
    return this.#session;
  }

  #enable(): Promise<unknown> {
    this.#enabled ??= Promise.all([
      this.#cdp.post("Debugger.enable"),
      this.#cdp.post("Debugger.setPauseOnExceptions", { state: "uncaught" }),
    ]);
    return this.#enabled;
  }

  #inTurn<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(task);
    this.#queue = result.catch(() => {});
    return result;
  }

  /** A failure here means that the process has ended, which the kernel reports. */
  #inBackground(task: () => Promise<unknown>): void {
    this.#inTurn(task).catch((error: unknown) => {
      if (!(error instanceof ZxError)) throw error;
    });
  }

  #onEvent(event: InspectorEvent): void {
    if (event.method === "Debugger.paused") return this.#onPaused(withOneReason(event.params as Pause));
    if (event.method === "Debugger.resumed") {
      this.#pause = undefined;
      this.#onResumed?.();
    }
    if (event.method === "Debugger.scriptParsed") {
      const script = event.params as Debugger.ScriptParsedEventDataType;
      this.#scripts.set(script.scriptId, script);
    }
    this.#listener?.(event);
  }

  #onPaused(pause: Pause): void {
    this.#pause = pause;
    this.#onPause?.();
    if (this.#isProbing && !this.#hasOwnCause(pause)) {
      this.#probePause = pause;
      return;
    }
    // A probe that had to ask twice may be answered twice.
    if (this.#domain && !isOpenToDevTools() && !this.#hasOwnCause(pause))
      return this.#inBackground(async () => this.#pause === pause && this.#resume());
    if (pause.reason === "exception" || pause.reason === "promiseRejection") {
      this.#inBackground(() => this.#onUncaught(pause.data as Runtime.RemoteObject));
    } else if (this.#domain) this.#inBackground(async () => this.#pause === pause && this.#domain?.onPaused(pause));
    else if (this.#listener) this.#listener({ method: "Debugger.paused", params: pause });
    // With no debugger, `debugger;` does nothing. Any other pause may be that of DevTools.
    else if (!isOpenToDevTools() || this.#isAtDebuggerStatement()) this.#inBackground(() => this.#resume());
  }

  #isAtDebuggerStatement(): boolean {
    const [top] = this.#ownFrames();
    const place = top && top.callFrame === this.#pause?.callFrames[0] && this.#parts.symbols.placeOf(top.address);
    return place ? /^debugger\b/.test(place.source.text.slice(place.offset, place.offset + 9)) : false;
  }

  /** A pause that has any cause of its own is not the probe's, even if the probe was waiting for one. */
  #hasOwnCause({ reason, hitBreakpoints = [], callFrames: [top] }: Pause): boolean {
    const isInStopScript = this.#scripts.get(top?.location.scriptId ?? "")?.url === STOP_SCRIPT;
    const isStepping = this.#domain?.isStepping ?? false;
    return (
      reason !== "other" || hitBreakpoints.length > 0 || isStepping || isInStopScript || this.#isAtDebuggerStatement()
    );
  }

  /**
   * Pauses the worker, unless it is or gets paused for another reason. Says whether the pause is the probe's own.
   * Evaluating `debugger;` would be simpler, but V8 aborts the host if that lands on a function that is being entered.
   */
  async #probe(): Promise<boolean> {
    if (this.#pause) return false;
    this.#isProbing = true;
    try {
      for (let tries = 0; !this.#pause && tries < PROBE_TRIES; tries++) {
        await this.#cdp.post("Debugger.pause");
        if (this.#pause) break;
        this.#parts.server.poke();
        await new Promise<void>((resolve) => {
          this.#onPause = resolve;
          host.setTimeout(resolve, PROBE_RETRY_MS);
        });
      }
    } finally {
      this.#isProbing = false;
    }
    return this.#pause !== undefined && this.#pause === this.#probePause;
  }

  async #resume(method = "Debugger.resume"): Promise<void> {
    if (!this.#pause) return;
    this.#pause = undefined;
    // The reply comes while V8 is still in the pause, where a probe's request would be ignored.
    const resumed = new Promise<void>((resolve) => {
      this.#onResumed = resolve;
    });
    await Promise.all([this.#cdp.post(method), resumed]);
  }

  async #onUncaught(thrown: Runtime.RemoteObject): Promise<void> {
    const { thread, symbols } = this.#parts;
    const report = thread.isWatched ? await this.#callHook("reportOf", thrown) : undefined;
    const carryOn = (): Promise<void> => this.#resume(this.#domain?.isStepping ? "Debugger.stepInto" : undefined);
    if (!report) return carryOn();
    const own = this.#ownFrames();
    const places = own.flatMap(({ address }) => symbols.placeOf(address) ?? []);
    const isOnTop = own[0]?.callFrame === this.#pause?.callFrames[0];
    const isRaisedHere = symbols.framesIn(report.detail ?? "")[0]?.address === own[0]?.address;
    if (isOnTop && (await isCertainlyUncaught(places, isRaisedHere))) return this.#holdAtThrow(report, thrown);
    if (own.length > 0) this.#predicted = { summary: report.summary, frames: await this.#frames(true) };
    await carryOn();
  }

  #holdAtThrow(report: ExceptionReport, thrown: Runtime.RemoteObject): void {
    const { thread, server } = this.#parts;
    this.#isHeldAtThrow = true;
    const carryOn = server.standStill();
    thread.raise(report, () => {
      if (thread.isDead) return;
      carryOn();
      this.#inBackground(async () => {
        await this.#callHook("forgive", thrown);
        this.#isHeldAtThrow = false;
        await this.#resume();
      });
    });
  }

  /** For a thread whose error had left its frames by the time that it was known to be uncaught. */
  #unwoundStack({ summary, detail = "" }: ExceptionReport, withLocals: boolean): Stack {
    const predicted = this.#predicted?.summary === summary ? this.#predicted?.frames : undefined;
    const frames = predicted ?? this.#parts.symbols.framesIn(detail);
    return { frames: withLocals ? frames : frames.map(({ address, kind }) => ({ address, kind })), waits: [] };
  }

  #ownFrames(): OwnFrame[] {
    return (this.#pause?.callFrames ?? []).flatMap((callFrame) => {
      const { location } = callFrame;
      const address = this.#parts.symbols.addressInScript(this.#scripts.get(location.scriptId)?.url ?? "", location);
      return address === undefined ? [] : [{ address, callFrame }];
    });
  }

  #frames(withLocals: boolean): Promise<Frame[]> {
    return Promise.all(
      this.#ownFrames().map(async ({ address, callFrame }, depth) => ({
        ...frameAt(address, depth),
        ...(withLocals && depth < FRAMES_WITH_LOCALS && { locals: await localsOf(this.#cdp, callFrame) }),
      })),
    );
  }

  async #waits(isInProgram: boolean): Promise<readonly string[]> {
    const { server } = this.#parts;
    // The hook makes system calls, which must not cut into one of the worker's own.
    return server.blockedOn() ?? (isInProgram || server.isInCall ? [] : ((await this.#callHook("waits")) ?? []));
  }

  /** Undefined too if the program has not started. */
  async #callHook<Name extends keyof DebugHooks>(
    name: Name,
    argument?: Runtime.RemoteObject,
  ): Promise<ReturnType<DebugHooks[Name]> | undefined> {
    const expression = `globalThis[Symbol.for("${HOOKS}")]`;
    const { objectId } = (await this.#cdp.post<Runtime.EvaluateReturnType>("Runtime.evaluate", { expression })).result;
    if (objectId === undefined) return undefined;
    const { result } = await this.#cdp.post<Runtime.CallFunctionOnReturnType>("Runtime.callFunctionOn", {
      objectId,
      functionDeclaration: `function (value) { return this.${name}(value); }`,
      arguments: argument ? [argument] : [],
      returnByValue: true,
      silent: true,
    });
    return result.value;
  }

  #listen(onEvent: (event: InspectorEvent) => void): Cancel {
    if (this.#listener) throw new ZxError(Status.ALREADY_BOUND, "another debugger has this process's inspector");
    this.#listener = onEvent;
    this.onWatched();
    // What it would have heard, had it been there from the start.
    for (const params of this.#scripts.values()) onEvent({ method: "Debugger.scriptParsed", params });
    return () => {
      const domain = this.#domain;
      this.#listener = this.#domain = undefined;
      domain?.release();
      this.#inBackground(async () => {
        await domain?.remove();
        await this.#reset();
      });
    };
  }

  async #post(method: string, params: object): Promise<unknown> {
    if (this.#isHeldAtThrow && /^Debugger\.(resume|step|continue|disable|restart)/.test(method)) {
      throw new ZxError(Status.BAD_STATE, "the thread is held in an exception, until its handle is closed");
    }
    if (method.startsWith("Program.")) {
      this.#domain ??= new ProgramDomain(this.#machine());
      const domain = this.#domain;
      return this.#inTurn(() => this.#enable().then(() => domain.call(method.slice("Program.".length), params)));
    }
    await this.#enable();
    return this.#cdp.post(method, params);
  }

  #machine(): Machine {
    return {
      symbols: this.#parts.symbols,
      scheduler: this.#parts.thread.core.scheduler,
      post: (method, params) => this.#cdp.post(method, params),
      scriptIdOf: (name) => [...this.#scripts.values()].findLast(({ url }) => url === name)?.scriptId,
      urlOf: (scriptId) => this.#scripts.get(scriptId)?.url ?? "",
      pause: () => this.#pause,
      ownFrames: () => this.#ownFrames(),
      isAtDebuggerStatement: () => this.#isAtDebuggerStatement(),
      probe: () => this.#probe(),
      resume: (method) => this.#resume(method),
      emit: (method, params) => this.#listener?.({ method, params }),
    };
  }

  /** Drops a debugger's breakpoints and its pause. A hold outlives it, and then its breakpoints only pause and resume. */
  async #reset(): Promise<void> {
    if (this.#isHeldAtThrow) return;
    this.#cdp.tell("Debugger.disable");
    this.#pause = this.#enabled = undefined;
    await this.#enable();
  }
}

/** A pause that was asked for twice, or that met another cause, is "ambiguous" and lists each reason. */
function withOneReason(pause: Pause): Pause {
  if (pause.reason !== "ambiguous") return pause;
  const { reasons = [] } = pause.data as { reasons?: { reason: string; auxData?: object }[] };
  const { reason = "other", auxData: data } = reasons.find((each) => each.reason !== "other") ?? {};
  return { ...pause, reason, data };
}
