// The contract between the manager and whatever runs a program. It follows `fuchsia.component.runner`.

import type { Channel, JobObject } from "../../kernel/index.ts";
import type { ComponentDecl, ProgramDecl } from "../../manifest/index.ts";
import type { LogEntry } from "../diagnostics/logs.ts";
import type { Namespace } from "../namespace/namespace.ts";
import type { Config } from "../tree/config.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { Controller, Exit, GivenCapability } from "../tree/run.ts";

export interface StartInfo {
  readonly moniker: string;
  readonly url: string;
  readonly parent: ComponentInstance | undefined;
  /** Counts the starts of this instance, from 1. */
  readonly runNumber: number;
  /** The runner's name where it is provided. */
  readonly runner: string;
  readonly decl: ComponentDecl;
  readonly program: ProgramDecl;
  readonly job: JobObject;
  readonly config: Config;
  readonly namespace: Namespace;
  /** What its parent has put in the namespace for this run, beside what it uses. */
  readonly given?: readonly GivenCapability[] | undefined;
  /** The server end of the outgoing directory, for the runner to pass on. */
  readonly outgoing: Channel;
  /** Variables to set for the program, each as `NAME=value`. */
  readonly environ?: readonly string[];
  /** Those of standard output and standard error that do not go to the log. */
  readonly droppedOutput?: readonly (1 | 2)[];
  log(entry: LogEntry): void;
  /** Called once, when the program has ended. */
  onStop(exit: Exit): void;
}

/** Limbo and the debug agent say `debuggable: "false"`: they stay on the manager's thread, and nothing holds them. */
export function isDebuggable({ info }: ProgramDecl): boolean {
  return info.debuggable !== "false";
}

export interface Runner {
  /** Throws `UserError` if it can tell at once that the program cannot start. Later failures go to `onStop`. */
  start(info: StartInfo): Controller;
}
