import type { ExceptionReport } from "../../kernel/index.ts";

/** What a worker's runtime does for its debugger, which calls these through the inspector while the worker is paused. */
export interface DebugHooks {
  /** Undefined for a thrown value that is no fault. */
  reportOf(thrown: unknown): ExceptionReport | undefined;
  /** A handler has let this one go, so it is not raised again when it reaches the top. */
  forgive(thrown: unknown): void;
  waits(): readonly string[];
}

/** The name of the global symbol under which a worker keeps them. */
export const HOOKS = "realm-runner.debug";

/** Likewise for its `Resident`. */
export const RESIDENT = "realm-runner.resident";
/** Likewise for the function that pauses it, which is there only while a debugger is. */
export const STOP = "realm-runner.stop";

/** A touch of a watched property. */
export interface Access {
  readonly address: number;
  readonly kind: "read" | "write";
  readonly before: string;
  readonly after: string;
}

export interface StopNews {
  readonly trap?: boolean;
  readonly access?: Access;
}

/** Pauses in the debugger, and returns when that lets it. False if there is none. */
export function stopInDebugger(news: StopNews): boolean {
  const stop = Reflect.get(globalThis, Symbol.for(STOP)) as ((news: StopNews[]) => void) | undefined;
  stop?.([news]);
  return stop !== undefined;
}

let landing: (() => void) | undefined;

/** Runs code in which a pending pause can land. A debugger hides the runtime's scripts, but not one that has no name. */
export function letPauseLand(): void {
  landing ??= new Function("return;") as () => void;
  landing();
}
