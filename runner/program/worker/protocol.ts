// What passes between a program's worker and the kernel's thread. Messages are arrays, which clone fastest.
import type { ChannelNote, Syscalls } from "../../kernel/index.ts";
import type { Activity, Exit, LogEntry } from "../../manager/index.ts";
import type { LaunchInfo } from "../context/launch-info.ts";
import type { Image } from "../loader/image.ts";
import type { AnswerBoxEnd } from "./answer-box.ts";
import type { LinkEnd } from "./link.ts";

export type SyscallName = keyof Syscalls;

/** The calls whose callback is called more than once. */
export const REPEATING: ReadonlySet<SyscallName> = new Set(["channelListen", "inspectorListen"]);

export interface WorkerData {
  readonly syscallNames: readonly SyscallName[];
  /** Carries `ToKernel` and `ToWorker`. */
  readonly link: LinkEnd;
  readonly answers: AnswerBoxEnd;
  /** The memory of a `Mailbox`. */
  readonly mailbox: SharedArrayBuffer;
  /** Whether anyone reads the notes on channels. */
  readonly isTapped: boolean;
}

/** The turn is over, with all the promise jobs that it set off. It has bytes only so as to count as `Brief`. */
export const DONE = ["done", new Uint8Array(0)] as const;

export type ToKernel =
  // The worker blocks until each of these four is answered.
  | readonly [type: "call", name: SyscallName, args: unknown[]]
  | readonly [type: "watch", name: SyscallName, args: unknown[], id: number]
  | readonly [type: "block", name: SyscallName, args: unknown[], what: string, isDueToReturn: boolean]
  /** A blocking `channelCall` with no handles, deadline or limit on its reply, which is nearly all of them. */
  | readonly [type: "exchange", bytes: Uint8Array, handle: number, what: string, isDueToReturn: boolean]
  /** A system call whose result is not needed. */
  | readonly [type: "tell", name: SyscallName, args: unknown[]]
  | readonly [type: "send", bytes: Uint8Array, handle: number]
  /** Numbers a protocol, from 0, before the first `note` that names it. */
  | readonly [type: "protocol", portable: object]
  | readonly [type: "note", handle: number, side: ChannelNote["side"], protocol: number]
  | readonly [type: "cancel", id: number]
  | readonly [type: "hold", id: number, stopsClock: boolean]
  | readonly [type: "log", entry: LogEntry]
  | readonly [type: "exit", code: number, cause: "exited" | "stopped", reason: string | undefined]
  | readonly [type: "fail", exit: Exit]
  | readonly [type: "activity", activity: Activity]
  | typeof DONE
  /** After this many turns, Node itself has nothing left to do on the worker. */
  | readonly [type: "quiet", turns: number];

/** All but `activity` and `poke` are turns, of which one is under way at a time. */
export type ToWorker =
  | readonly [type: "start", image: Image, info: LaunchInfo]
  | readonly [type: "result", id: number, result: unknown]
  | readonly [type: "message", bytes: Uint8Array, id: number]
  | readonly [type: "stop"]
  /** It only wakes the worker. */
  | readonly [type: "poke"]
  | readonly [type: "activity"];
