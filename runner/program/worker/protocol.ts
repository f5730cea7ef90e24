// What passes between a program's worker and the kernel's thread. Messages are arrays, which clone fastest.
import type { MessagePort } from "node:worker_threads";
import { BufferTooSmallError, type ChannelNote, type Syscalls, TransferError, ZxError } from "../../kernel/index.ts";
import type { Activity, Exit, LogEntry } from "../../manager/index.ts";
import type { LaunchInfo } from "../context/launch-info.ts";
import type { Image } from "../loader/image.ts";
import type { LinkEnd } from "./link.ts";

export type SyscallName = keyof Syscalls;

/** The calls whose callback is called more than once. */
export const REPEATING: ReadonlySet<SyscallName> = new Set(["channelListen", "inspectorListen"]);

export interface WorkerData {
  readonly syscallNames: readonly SyscallName[];
  /** Carries `ToKernel` and `ToWorker`. */
  readonly link: LinkEnd;
  /** Carries the `Answer` that the worker is blocked for. */
  readonly answers: MessagePort;
  /** `UNANSWERED`, `ON_PORT`, or the length of an answer that is a message with no handles. */
  readonly answered: Int32Array;
  /** 1 from before the worker blocks for an answer, until it has read it. */
  readonly isWaiting: Int32Array;
  /** That message's bytes. */
  readonly answerBytes: Uint8Array;
  /** The memory of a `Mailbox`. */
  readonly mailbox: SharedArrayBuffer;
  /** Whether anyone reads the notes on channels. */
  readonly isTapped: boolean;
}

export const UNANSWERED = -2;
export const ON_PORT = -1;
/** In place of any answer: the process has ended, and its worker is about to be terminated. */
export const ENDED = -3;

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

export type Answer = readonly [isError: false, result: unknown] | readonly [isError: true, error: PlainError];

interface PlainError {
  readonly status?: number;
  readonly detail: string | undefined;
  readonly results?: TransferError["results"];
  readonly needed?: BufferTooSmallError["needed"];
}

export function toPlainError(error: unknown): PlainError {
  return error instanceof ZxError ? { ...error, detail: error.detail } : { detail: String(error) };
}

export function fromPlainError({ status, detail, results, needed }: PlainError): Error {
  if (status === undefined) return new Error(detail);
  if (needed) return new BufferTooSmallError(needed);
  const error = new ZxError(status, detail);
  return results ? new TransferError(error, results) : error;
}

/** Cloning a view clones its whole buffer, so a view, alone or as a message's `bytes`, is first cut to size. */
export function trimmed(value: unknown): unknown {
  if (value instanceof Uint8Array) {
    return value.length === value.buffer.byteLength || value.buffer instanceof SharedArrayBuffer
      ? value
      : new Uint8Array(value);
  }
  return typeof value === "object" && value !== null && "bytes" in value
    ? { ...value, bytes: trimmed(value.bytes) }
    : value;
}
