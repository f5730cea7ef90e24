import type { DirectoryProxy } from "../../io/index.ts";
import type { Channel, Handle, JobObject } from "../../kernel/index.ts";
import type { Controller, Exit } from "../lifecycle/runner.ts";
import { Occurrence } from "./occurrence.ts";

export type StartReason =
  | { readonly type: "root" | "eager" | "single-run" | "controller" | "request" }
  | { readonly type: "capability"; readonly requester: string; readonly name: string };

/** What a parent can add to one start of its child. The handles go to the program, or are closed. */
export interface StartArgs {
  readonly numberedHandles?: ReadonlyMap<number, Handle>;
  readonly namespaceEntries?: readonly { readonly path: string; readonly directory: Channel }[];
}

export function closeStartArgs({ numberedHandles, namespaceEntries = [] }: StartArgs): void {
  for (const handle of numberedHandles?.values() ?? []) handle.close();
  for (const { directory } of namespaceEntries) directory.close();
}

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
  /** Set when it is asked to stop, or its program ends. */
  isStopping = false;
  /** The run ends later, once the instance's dynamic children have been destroyed. */
  readonly programEnded = new Occurrence<void>();
  readonly #end = new Occurrence<Exit>();

  constructor(reason: StartReason, startTime: bigint) {
    this.reason = reason;
    this.startTime = startTime;
    this.ended = new Promise((resolve) => this.#end.listen(resolve));
  }

  onEnded(listener: (exit: Exit) => void): () => void {
    return this.#end.listen(listener);
  }

  finish(exit: Exit): void {
    this.#end.happen(exit);
  }
}
