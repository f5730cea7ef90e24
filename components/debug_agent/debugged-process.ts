import { ExceptionType, type Inspector, type Stack, type SuspendToken, type Thread, ZxError } from "realm-runner";
import type { AttachedProcess } from "./attached-process.ts";
import type { Access, ProcessRecord, StepKind } from "./protocol.ts";

/** The `Program.paused` event. With none of its members set, a step has ended. */
export interface Pause {
  readonly addresses: readonly number[];
  readonly trap: boolean;
  readonly access?: Access;
  readonly hasLoaded?: boolean;
}

/** What the debugger asked for cannot be done. The message is for its user. */
export class RequestError extends Error {}

/** An attached process while a debugger is on the socket. It runs nothing until it is told to. */
export class DebuggedProcess {
  readonly attached: AttachedProcess;
  readonly koid: number;
  readonly thread: Thread;
  /** `stopped` is at its own breakpoint, step or fault. `halted` was paused by the user, or because another stopped. */
  state: "starting" | "running" | "halted" | "stopped" = "starting";
  /** It has loaded more files, and waits for the debugger to set its breakpoints in them. */
  isLoading = false;
  readonly #inspector: Inspector | undefined;
  #suspension: SuspendToken | undefined;

  constructor(attached: AttachedProcess, onPaused: (pause: Pause) => void) {
    const { process } = attached;
    this.attached = attached;
    this.koid = Number(attached.koid);
    this.thread = process.getThread(process.threadKoids()[0] ?? 0n);
    this.#suspension = process.suspend();
    try {
      this.#inspector = process.openInspector(
        ({ method, params }) => method === "Program.paused" && onPaused(params as Pause),
      );
    } catch (error) {
      // Without an inspector it cannot pause, but its faults can still be examined.
      if (!(error instanceof ZxError)) throw error;
    }
    this.send("enable");
  }

  get record(): ProcessRecord {
    const { koid, attached, thread } = this;
    const modules = attached.process.modules().map((module) => ({ ...module, base: Number(module.base) }));
    return { koid, name: attached.name, thread: { koid: Number(thread.koid), name: thread.name }, modules };
  }

  get canPause(): boolean {
    return this.#inspector !== undefined;
  }

  get isStopped(): boolean {
    return this.state === "halted" || this.state === "stopped";
  }

  /** The summary of the exception that it is held in. */
  get fault(): string | undefined {
    const [exception] = this.attached.exceptions;
    return exception && (exception.report().summary ?? "an exception");
  }

  /** Calls a method of the inspector's `Program` domain. */
  async call<Result>(method: string, params: object = {}): Promise<Result> {
    const { name, isAlive } = this.attached;
    if (!isAlive) throw new RequestError(`${name} has ended.`);
    if (!this.#inspector)
      throw new RequestError(`${name} shares the manager's thread, or has another debugger: it needs --isolate.`);
    return this.#inspector.post<Result>(`Program.${method}`, params);
  }

  /** As `call`, without waiting: a worker in a native call may not answer for long. Calls keep their order. */
  send(method: string, params: object = {}): void {
    this.call(method, params).catch(ignoreRequestError);
  }

  halt(state: "halted" | "stopped"): void {
    this.state = state;
    this.#suspension ??= this.attached.process.suspend();
    this.send("halt");
  }

  /** A fault goes on to the next handler. */
  resume(): void {
    const wasStopped = this.state === "stopped";
    this.send(wasStopped ? "resume" : "unhalt");
    if (wasStopped) this.attached.release({ passTraps: true });
    this.#run();
  }

  step(kind: StepKind): void {
    if ([...this.attached.exceptions].some((each) => each.report().type !== ExceptionType.SW_BREAKPOINT))
      throw new RequestError(`${this.attached.name} has crashed, so it cannot step. "continue" lets it die.`);
    if (!this.canPause) throw new RequestError(`${this.attached.name} cannot step: it needs --isolate.`);
    this.send("step", { kind });
    this.attached.release({ passTraps: true });
    this.#run();
  }

  async stack(): Promise<{ frames: number[]; waits: Stack["waits"] }> {
    const { frames, waits } = await this.thread.readStack();
    return { frames: frames.map(({ address, kind }) => Number(address) - (kind === "ra" ? 1 : 0)), waits };
  }

  /** If an error has unwound the frame, these are the variables as recorded when it was thrown. */
  async locals(frame: number): Promise<{ isLive: boolean; variables: readonly { name: string; value: string }[] }> {
    const live = await this.call<{ name: string; value: string }[] | undefined>("locals", { frame });
    const variables = live ?? (await this.thread.readStack({ locals: true })).frames[frame]?.locals;
    if (!variables && this.fault)
      throw new RequestError("The error had left this frame by the time that it was known to be uncaught.");
    return { isLive: live !== undefined, variables: variables ?? [] };
  }

  async print(frame: number, expression: string): Promise<string> {
    const kept = this.fault === undefined ? undefined : await this.locals(frame);
    if (!kept || kept.isLive) return this.call("print", { frame, expression });
    const variable = kept.variables.find(({ name }) => name === expression);
    if (variable) return variable.value;
    throw new RequestError('The error has left this frame, so only what "locals" lists can be printed.');
  }

  close(): void {
    this.#inspector?.close();
    this.#run();
    this.thread.close();
  }

  #run(): void {
    this.state = "running";
    this.#suspension?.close();
    this.#suspension = undefined;
  }
}

/** A process may end at any moment. */
export function ignoreRequestError(error: unknown): undefined {
  if (error instanceof RequestError || error instanceof ZxError) return undefined;
  throw error;
}

export function reasonOf(error: unknown): string {
  return error instanceof ZxError ? (error.detail ?? error.message) : (error as Error).message;
}
