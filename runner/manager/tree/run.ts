import type { Context } from "../../../generated/fidl/fuchsia.component.resolution.ts";
import type { DirectoryProxy, Node } from "../../io/index.ts";
import type { Channel, Handle, JobObject, ProcessObject } from "../../kernel/index.ts";
import type { ComponentDecl } from "../../manifest/index.ts";
import type { RoutingInstance } from "../../routing/index.ts";
import { type Diagnostic, displayLocation, type UserError } from "../../source/index.ts";
import type { Packaging } from "../../workspace/index.ts";
import { Occurrence } from "./occurrence.ts";

export type StartReason =
  | { readonly type: "root" | "eager" | "single-run" | "controller" | "request" }
  | { readonly type: "capability"; readonly requester: string; readonly name: string };

export function describeStartReason(reason: StartReason): string {
  switch (reason.type) {
    case "capability":
      return `'${reason.requester}' requested capability '${reason.name}'`;
    case "root":
      return "It is the root";
    case "eager":
      return "It is an eager child";
    case "single-run":
      return "It was created in a single_run collection";
    case "controller":
      return "Its controller started it";
    case "request":
      return "It was started by request";
  }
}

/** A member of the dictionary that a parent gives for one start, and where it goes in the namespace. */
export interface GivenCapability {
  readonly kind: "protocol" | "directory" | "dictionary";
  readonly name: string;
  readonly path: string;
  readonly node: Node;
}

export interface GivenCapabilities {
  readonly entries: readonly GivenCapability[];
  /** Safe to repeat. */
  release(): void;
}

/** What a parent can add to one start of its child. The handles go to the program, or are closed. */
export interface StartArgs {
  readonly numberedHandles?: ReadonlyMap<number, Handle>;
  readonly namespaceEntries?: readonly { readonly path: string; readonly directory: Channel }[];
  readonly capabilities?: GivenCapabilities | undefined;
}

export function closeStartArgs({ numberedHandles, namespaceEntries = [], capabilities }: StartArgs): void {
  capabilities?.release();
  for (const handle of numberedHandles?.values() ?? []) handle.close();
  for (const { directory } of namespaceEntries) directory.close();
}

/** How a run of a component ended. */
export interface Exit {
  /** The program's own, or a `ReturnCode` if it was killed or crashed. 1 if it could not start. */
  readonly code: number;
  /**
   * - `exited`: it returned or called `exit`.
   * - `stopped`: it was asked to stop, and did.
   * - `killed`: it did not stop in time, or its process was killed.
   */
  readonly cause: "exited" | "stopped" | "killed" | "crashed" | "failed-to-start";
  /** Why it crashed or could not start. */
  readonly message?: string;
  readonly diagnostics?: readonly Diagnostic[];
  /** The termination status, when the runner reported one that the code and the cause do not imply. */
  readonly status?: number;
  /** Set when the program has `main_process_critical`, and this end kills every component. */
  readonly isCritical?: true;
}

export function startFailureOf({ message, diagnostics }: UserError): Exit {
  const [first] = diagnostics;
  if (!first) return { code: 1, cause: "failed-to-start", message };
  return { code: 1, cause: "failed-to-start", message: `${displayLocation(first)}: ${first.message}`, diagnostics };
}

/** What a program is doing while nothing is runnable. */
export interface Activity {
  /** False for a program that serves something, or waits only to be stopped: it is meant to wait. */
  readonly isDueToReturn: boolean;
  /** A phrase for each thing that it waits for. */
  readonly waits: readonly string[];
  /** Whether something outside the realm could wake it, such as a client of its server. */
  readonly waitsForHost?: boolean;
}

/** What a component's resolver gives for an instance. */
export interface ResolverAnswer {
  readonly decl: ComponentDecl;
  readonly context?: Context | undefined;
  readonly packaging?: Packaging | undefined;
}

/** How the manager controls a running program. */
export interface Controller {
  readonly process?: ProcessObject;
  /** What a component's runner serves about the program. */
  readonly runtimeDirectory?: Node;
  /** Asks the program to stop. If it has not after `timeoutMs` of the realm's time, `kill` follows. */
  stop(timeoutMs: number, isShutdown: boolean): void;
  kill(): void;
  /** Gives up on a runner that has not answered `kill`. It must call `onStop` at once. */
  abandon?(): void;
  /** Whether the program has said that it has something to do when it is asked to stop. */
  listensForStop?(): boolean;
  activity(): Promise<Activity>;
  /** A built-in program that is a resolver answers here, so that a manifest keeps its file and lines. Throws `UserError`. */
  resolve?<I extends RoutingInstance<I>>(instance: I): ResolverAnswer | undefined;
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
