// The contract between the manager and whatever runs a program. It follows `fuchsia.component.runner`.

import type { Channel, JobObject, ProcessObject } from "../../kernel/index.ts";
import type { ComponentDecl, ProgramDecl } from "../../manifest/index.ts";
import { type Diagnostic, displayLocation, type UserError } from "../../source/index.ts";
import type { LogEntry } from "../diagnostics/logs.ts";
import type { Namespace } from "../namespace/namespace.ts";
import type { Config } from "./config.ts";

export interface StartInfo {
  readonly moniker: string;
  readonly url: string;
  /** The runner's name where it is provided. */
  readonly runner: string;
  readonly decl: ComponentDecl;
  readonly program: ProgramDecl;
  readonly job: JobObject;
  readonly config: Config;
  readonly namespace: Namespace;
  /** The server end of the outgoing directory, for the runner to pass on. */
  readonly outgoing: Channel;
  log(entry: LogEntry): void;
  /** Called once, when the program has ended. */
  onStop(exit: Exit): void;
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
  /** The termination status, when a runner that a component provides reported one other than OK. */
  readonly status?: number;
}

export function startFailureOf({ message, diagnostics }: UserError): Exit {
  const [first] = diagnostics;
  if (!first) return { code: 1, cause: "failed-to-start", message };
  return { code: 1, cause: "failed-to-start", message: `${displayLocation(first)}: ${first.message}`, diagnostics };
}

/** Limbo and the debug agent say `debuggable: "false"`: they stay on the manager's thread, and nothing holds them. */
export function isDebuggable({ info }: ProgramDecl): boolean {
  return info.debuggable !== "false";
}

/** What a program is doing while nothing is runnable. */
export interface Activity {
  /** False for a program that serves something: it is meant to wait. */
  readonly isDueToReturn: boolean;
  /** A phrase for each thing that it waits for. */
  readonly waits: readonly string[];
}

/** The manager's hold on a running program. */
export interface Controller {
  readonly process?: ProcessObject;
  /** Asks the program to stop. If it has not after `timeoutMs` of the realm's time, `kill` follows. */
  stop(timeoutMs: number, isShutdown: boolean): void;
  kill(): void;
  /** Gives up on a runner that has not answered `kill`. It must call `onStop` at once. */
  abandon?(): void;
  activity(): Promise<Activity>;
}

export interface Runner {
  /** Throws `UserError` if it can tell at once that the program cannot start. Later failures go to `onStop`. */
  start(info: StartInfo): Controller;
}
