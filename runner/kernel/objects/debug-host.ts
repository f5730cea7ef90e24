// What a debugger can learn of a process. The kernel checks the rights; whoever runs the process's code has the answers.
import type { Cancel } from "../scheduler/scheduler.ts";
import type { ThreadObject } from "./thread.ts";

/** One source file of a program. The address of a place in it is `base` plus the place's offset in the text. */
export interface Module {
  /** The file's path. */
  readonly name: string;
  /** A hash of its contents, in lower-case hex. */
  readonly buildId: string;
  readonly base: bigint;
  /** A whole number of pages. */
  readonly size: number;
}

export interface Variable {
  readonly name: string;
  /** As a debugger shows it. */
  readonly value: string;
}

export interface Frame {
  /** The exact place for `pc`; one past the call for `ra`, as a return address is. */
  readonly address: bigint;
  readonly kind: "pc" | "ra";
  /** Present if they were asked for, and the program is on a worker. */
  readonly locals?: readonly Variable[];
}

export interface Stack {
  /** The program's own frames, innermost first. An idle thread has none. */
  readonly frames: readonly Frame[];
  /** A phrase for each thing that it waits for. */
  readonly waits: readonly string[];
}

export interface StackOptions {
  readonly locals?: boolean;
}

/** A notification of the Chrome DevTools Protocol. */
export interface InspectorEvent {
  readonly method: string;
  readonly params: unknown;
}

/** V8's inspector for one process. A failure is a `ZxError`. */
export interface InspectorHost {
  /** There is one listener at a time. When it leaves, so do its breakpoints and pauses. */
  listen(onEvent: (event: InspectorEvent) => void): Cancel;
  post(method: string, params: object): Promise<unknown>;
}

export interface DebugHost {
  /** Absent for a program that shares its host thread, which cannot be paused. */
  readonly inspector?: InspectorHost;
  /** Whether a debugger has it stopped, so that it cannot be expected to answer. */
  readonly isStopped?: boolean;
  modules(): readonly Module[];
  readStack(thread: ThreadObject, options: StackOptions): Promise<Stack>;
  /** Someone has begun to listen for this process's faults. */
  onWatched?(): void;
}
