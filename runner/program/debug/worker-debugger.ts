import {
  type Cancel,
  type DebugHost,
  ExceptionType,
  type InspectorEvent,
  type InspectorHost,
  type Module,
  type Stack,
  type StackOptions,
  Status,
  type ThreadObject,
  ZxError,
} from "../../kernel/index.ts";
import { devTools } from "./dev-tools.ts";
import { framesOf } from "./locals.ts";
import { Machine, type WorkerParts } from "./machine.ts";
import type { Pause } from "./pause.ts";
import { ProgramDomain } from "./program-domain.ts";
import { faultOf } from "./program-symbols.ts";
import { ThrowHolder } from "./throw-holder.ts";

/** Reads a worker's stack, lends its inspector to a debugger, and says whose each pause is. It costs nothing until then. */
export class WorkerDebugger implements DebugHost {
  readonly inspector: InspectorHost = {
    listen: (onEvent) => this.#listen(onEvent),
    post: (method, params) => this.#post(method, params),
  };
  readonly #parts: WorkerParts;
  readonly #machine: Machine;
  readonly #throws: ThrowHolder;
  #listener: ((event: InspectorEvent) => void) | undefined;
  /** There once the listener has used one of its methods. */
  #domain: ProgramDomain | undefined;

  constructor(parts: WorkerParts) {
    this.#parts = parts;
    this.#machine = new Machine(parts, {
      isStepping: () => this.#domain?.isStepping ?? false,
      onPaused: (pause) => this.#onPaused(pause),
      onEvent: (event) => this.#listener?.(event),
    });
    this.#throws = new ThrowHolder(parts, this.#machine);
  }

  get isStopped(): boolean {
    return this.#domain?.isStopped ?? false;
  }

  modules(): readonly Module[] {
    return this.#parts.symbols.modules;
  }

  /** The realm stands still until V8 is ready, so that no throw slips by. */
  onWatched(): void {
    if (!this.#machine.isEnabled) this.#parts.thread.core.scheduler.pauseFor(this.#machine.enable());
  }

  readStack(thread: ThreadObject, { locals = false }: StackOptions): Promise<Stack> {
    const machine = this.#machine;
    return machine.inTurn(async () => {
      const fault = faultOf(thread);
      if (fault?.type === ExceptionType.GENERAL && !this.#throws.isHolding)
        return this.#throws.unwoundStack(fault, locals);
      // Any other thread was started from outside, and runs none of the program's code.
      if (thread !== this.#parts.thread) return { frames: [], waits: [] };
      await machine.enable();
      const isOurs = await machine.probe();
      try {
        const frames = await framesOf(machine, locals);
        const mayWait = !fault && machine.pause?.cause === "probe";
        return { frames, waits: mayWait ? await this.#waits(frames.length > 0) : [] };
      } finally {
        if (isOurs) await machine.resume();
      }
    });
  }

  terminate(): Promise<void> {
    this.#domain?.release();
    return this.#machine.terminate();
  }

  #onPaused(pause: Pause): void {
    const machine = this.#machine;
    const inTurn = (task: () => Promise<unknown> | undefined): void =>
      machine.inBackground(async () => machine.pause === pause && task());
    switch (this.#ownerOf(pause)) {
      case "throws":
        return inTurn(() => this.#onThrow(pause));
      case "domain":
        return inTurn(() => this.#domain?.onPaused(pause));
      case "listener":
        return this.#listener?.({ method: "Debugger.paused", params: pause.event });
      case "nobody":
        return inTurn(() => machine.resume());
    }
  }

  /** Who is to end it. */
  #ownerOf({ cause }: Pause): "probe" | "throws" | "domain" | "listener" | "dev-tools" | "nobody" {
    if (cause === "probe") return "probe";
    if (cause === "throw") return "throws";
    if (this.#listener && !this.#domain) return "listener";
    if (cause === "stray") return devTools.mayBeAttached ? "dev-tools" : "nobody";
    if (this.#domain) return "domain";
    return cause === "statement" && devTools.clients.size > 0 ? "dev-tools" : "nobody";
  }

  async #onThrow(pause: Pause): Promise<void> {
    if (await this.#throws.hold(pause)) return;
    await this.#machine.resume(this.#domain?.isStepping ? "Debugger.stepInto" : undefined);
  }

  async #waits(isInProgram: boolean): Promise<readonly string[]> {
    const { server } = this.#parts;
    // The hook makes system calls, which must not cut into one of the worker's own.
    const mayAsk = !isInProgram && !server.isInCall;
    return server.blockedOn() ?? (mayAsk ? await this.#machine.callHook("waits") : undefined) ?? [];
  }

  #listen(onEvent: (event: InspectorEvent) => void): Cancel {
    if (this.#listener) throw new ZxError(Status.ALREADY_BOUND, "another debugger has this process's inspector");
    this.#listener = onEvent;
    this.onWatched();
    // What it would have heard, had it been there from the start.
    for (const params of this.#machine.scripts.values()) onEvent({ method: "Debugger.scriptParsed", params });
    return () => {
      const domain = this.#domain;
      this.#listener = this.#domain = undefined;
      domain?.release();
      this.#machine.inBackground(async () => {
        await domain?.remove();
        // A hold outlives its debugger, whose breakpoints then only pause and resume.
        if (!this.#throws.isHolding) await this.#machine.reset();
      });
    };
  }

  async #post(method: string, params: object): Promise<unknown> {
    const machine = this.#machine;
    if (this.#throws.isHolding && /^Debugger\.(resume|step|continue|disable|restart)/.test(method)) {
      throw new ZxError(Status.BAD_STATE, "the thread is held in an exception, until its handle is closed");
    }
    if (!method.startsWith("Program.")) return machine.enable().then(() => machine.post(method, params));
    this.#domain ??= new ProgramDomain(machine, this.#parts.thread.core.scheduler, (event) => this.#listener?.(event));
    const domain = this.#domain;
    return machine.inTurn(() => machine.enable().then(() => domain.call(method.slice("Program.".length), params)));
  }
}
