import type { ExceptionReport } from "../../kernel/index.ts";

/** What a worker's runtime does for its debugger, which calls these through the inspector while the worker is paused. */
export interface DebugHooks {
  /** Undefined for a thrown value that is no fault. */
  reportOf(thrown: unknown): ExceptionReport | undefined;
  /** An exception handler has resumed this throw, so it is not raised again as an uncaught error. */
  markHandled(thrown: unknown): void;
  waits(): readonly string[];
}

/** The name of the global symbol under which a worker keeps them. */
export const HOOKS = "realm-runner.debug";

/** Likewise for its `Watchpoints`. */
export const WATCHPOINTS = "realm-runner.watchpoints";
/** Likewise for the function that pauses it, which is there only while a debugger is. */
export const STOP = "realm-runner.stop";

/** A read or write of a watched property. */
export interface Access {
  readonly address: number;
  readonly kind: "read" | "write";
  readonly before: string;
  readonly after: string;
}

export interface StopReason {
  readonly trap?: boolean;
  readonly access?: Access;
  /** The program is about to run files that the debugger has not heard of. */
  readonly hasLoaded?: boolean;
}

/** Pauses until the debugger resumes the worker. Returns false if no debugger is attached. */
export function stopInDebugger(reason: StopReason): boolean {
  const stop = Reflect.get(globalThis, Symbol.for(STOP)) as ((reasons: StopReason[]) => void) | undefined;
  stop?.([reason]);
  return stop !== undefined;
}

let emptyFunction: (() => void) | undefined;

/** Lets a requested pause take effect. V8 does not pause in the runtime's blackboxed scripts, but this one has no URL. */
export function allowPause(): void {
  emptyFunction ??= new Function("return;") as () => void;
  emptyFunction();
}
