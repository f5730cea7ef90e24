import type { DirectoryProxy } from "../io/index.ts";
import type { JobObject } from "../kernel/index.ts";
import type { Controller, Exit } from "./runner.ts";

export type StartReason =
  | { readonly type: "root" | "eager" | "request" }
  | { readonly type: "capability"; readonly requester: string; readonly name: string };

/** The program of a run. A component with no `program` can be started too, and has none. */
export interface Execution {
  readonly job: JobObject;
  readonly controller: Controller;
  readonly outgoing: DirectoryProxy;
}

/** One run of a component, from its start to its stop. */
export class Run {
  readonly reason: StartReason;
  readonly startTime: bigint;
  readonly ended: Promise<Exit>;
  execution: Execution | undefined;
  isStopping = false;
  #end: (exit: Exit) => void = () => {};

  constructor(reason: StartReason, startTime: bigint) {
    this.reason = reason;
    this.startTime = startTime;
    this.ended = new Promise((resolve) => {
      this.#end = resolve;
    });
  }

  finish(exit: Exit): void {
    this.#end(exit);
  }
}
