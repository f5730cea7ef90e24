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
