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
import { isNodeInspectorOpen } from "./dev-tools.ts";
import { framesOf } from "./locals.ts";
import type { Pause } from "./pause.ts";
import { ProgramDomain } from "./program-domain.ts";
import { faultOf } from "./program-symbols.ts";
import { UncaughtThrows } from "./uncaught-throws.ts";
import { V8Debugger, type WorkerParts } from "./v8-debugger.ts";

/** Reads a worker's stack, gives a debugger its inspector, and dispatches each pause. V8's debugger is enabled on first use. */
export class WorkerDebugger implements DebugHost {
  readonly inspector: InspectorHost = {
    listen: (onEvent) => this.#listen(onEvent),
    post: (method, params) => this.#post(method, params),
  };
  readonly #parts: WorkerParts;
  readonly #v8: V8Debugger;
  readonly #throws: UncaughtThrows;
  #listener: ((event: InspectorEvent) => void) | undefined;
  /** Created when the listener first calls a `Program.*` method. */
  #domain: ProgramDomain | undefined;

  constructor(parts: WorkerParts) {
    this.#parts = parts;
    this.#v8 = new V8Debugger(parts, {
      isStepping: () => this.#domain?.isStepping ?? false,
      onPaused: (pause) => this.#onPaused(pause),
      onEvent: (event) => this.#listener?.(event),
    });
    this.#throws = new UncaughtThrows(parts, this.#v8);
  }

  get isStopped(): boolean {
    return this.#domain?.isStopped ?? false;
  }

  modules(): readonly Module[] {
    return this.#parts.symbols.modules;
  }

  /** Pauses the realm until V8 is ready, so that no throw is missed. */
  onWatched(): void {
    if (!this.#v8.isEnabled) this.#parts.thread.core.scheduler.pauseFor(this.#v8.enable());
  }

  readStack(thread: ThreadObject, { locals = false }: StackOptions): Promise<Stack> {
    const v8 = this.#v8;
    return v8.enqueue(async () => {
      const fault = faultOf(thread);
      if (fault?.type === ExceptionType.GENERAL && !this.#throws.isHolding)
        return this.#throws.unwoundStack(fault, locals);
      // Any other thread was started from outside, and runs none of the program's code.
      if (thread !== this.#parts.thread) return { frames: [], waits: [] };
      await v8.enable();
      const isOurs = await v8.probe();
      try {
        const frames = await framesOf(v8, locals);
        const mayWait = !fault && v8.pause?.cause === "probe";
        return { frames, waits: mayWait ? await this.#waits(frames.length > 0) : [] };
      } finally {
        if (isOurs) await v8.resume();
      }
    });
  }

  terminate(): Promise<void> {
    this.#domain?.release();
    return this.#v8.terminate();
  }

  #onPaused(pause: Pause): void {
    const v8 = this.#v8;
    const enqueue = (task: () => Promise<unknown> | undefined): void =>
      v8.inBackground(async () => v8.pause === pause && task());
    switch (this.#ownerOf(pause)) {
      case "throws":
        return enqueue(() => this.#onThrow(pause));
      case "domain":
        return enqueue(() => this.#domain?.onPaused(pause));
      case "listener":
        return this.#listener?.({ method: "Debugger.paused", params: pause.event });
      case "nobody":
        return enqueue(() => v8.resume());
    }
  }

  /** Who must resume the worker. */
  #ownerOf({ cause }: Pause): "probe" | "throws" | "domain" | "listener" | "dev-tools" | "nobody" {
    if (cause === "probe") return "probe";
    if (cause === "throw") return "throws";
    if (this.#listener && !this.#domain) return "listener";
    const hasClients = this.#parts.devTools?.hasClients;
    if (cause === "stray") return hasClients || isNodeInspectorOpen() ? "dev-tools" : "nobody";
    if (this.#domain) return "domain";
    return cause === "statement" && hasClients ? "dev-tools" : "nobody";
  }

  async #onThrow(pause: Pause): Promise<void> {
    if (await this.#throws.hold(pause)) return;
    await this.#v8.resume(this.#domain?.isStepping ? "Debugger.stepInto" : undefined);
  }

  async #waits(isInProgram: boolean): Promise<readonly string[]> {
    const { server } = this.#parts;
    // The hook makes system calls, which must not cut into one of the worker's own.
    const mayAsk = !isInProgram && !server.isInCall;
    return server.blockedOn() ?? (mayAsk ? await this.#v8.callHook("waits") : undefined) ?? [];
  }

  #listen(onEvent: (event: InspectorEvent) => void): Cancel {
    if (this.#listener) throw new ZxError(Status.ALREADY_BOUND, "another debugger has this process's inspector");
    this.#listener = onEvent;
    this.onWatched();
    // Replay the scripts that were parsed before the listener attached.
    for (const params of this.#v8.scripts.values()) onEvent({ method: "Debugger.scriptParsed", params });
    return () => {
      const domain = this.#domain;
      this.#listener = this.#domain = undefined;
      domain?.release();
      this.#v8.inBackground(async () => {
        await domain?.remove();
        // A reset would end a held exception, so then the breakpoints stay, and each hit is resumed at once.
        if (!this.#throws.isHolding) await this.#v8.reset();
      });
    };
  }

  async #post(method: string, params: object): Promise<unknown> {
    const v8 = this.#v8;
    if (this.#throws.isHolding && /^Debugger\.(resume|step|continue|disable|restart)/.test(method)) {
      throw new ZxError(Status.BAD_STATE, "the thread is held in an exception, until its handle is closed");
    }
    if (!method.startsWith("Program.")) return v8.enable().then(() => v8.post(method, params));
    this.#domain ??= new ProgramDomain(v8, this.#parts.thread.core.scheduler, (event) => this.#listener?.(event));
    const domain = this.#domain;
    return v8.enqueue(() => v8.enable().then(() => domain.call(method.slice("Program.".length), params)));
  }
}
