// What passes between a program's worker and the kernel's thread. Messages are arrays, which clone fastest.
import type { MessagePort } from "node:worker_threads";
import {
  BufferTooSmallError,
  type ChannelNote,
  type HoldKind,
  type Syscalls,
  TransferError,
  ZxError,
} from "../../kernel/index.ts";
import type { Activity, Exit, LogEntry } from "../../manager/index.ts";
import type { LaunchInfo } from "../context/launch-info.ts";
import type { Image } from "../loader/image.ts";

export type SyscallName = keyof Syscalls;

/** The calls whose callback is called more than once. */
export const REPEATING: ReadonlySet<SyscallName> = new Set(["channelListen", "inspectorListen"]);

export interface WorkerData {
  readonly syscallNames: readonly SyscallName[];
  /** Carries `ToKernel` and `ToWorker`. */
  readonly port: MessagePort;
  /** The two parts of a `ReplyPort`. */
  readonly replyPort: MessagePort;
  readonly replyFlags: Int32Array;
  /** Its one element becomes 1 when the process ends. The worker runs on for a moment after that. */
  readonly endedFlag: Int32Array;
  /** Whether anyone reads the notes on channels. */
  readonly isTapped: boolean;
}

export type ToKernel =
  // The worker blocks until each of these four has its reply.
  | readonly [type: "call", name: SyscallName, args: unknown[]]
  | readonly [type: "watch", name: SyscallName, args: unknown[], id: number]
  | readonly [type: "block", name: SyscallName, args: unknown[], what: string, isDueToReturn: boolean]
  /** Has no effect but its reply, which shows that the kernel has caught up. */
  | readonly [type: "catch-up"]
  /** A system call whose result is not needed. */
  | readonly [type: "tell", name: SyscallName, args: unknown[]]
  | readonly [type: "send", bytes: string, handle: number]
  /** Numbers a protocol, from 0, before the first `note` that names it. */
  | readonly [type: "protocol", portable: object]
  | readonly [type: "note", handle: number, side: ChannelNote["side"], protocol: number]
  | readonly [type: "cancel", id: number]
  | readonly [type: "hold", id: number, kind: HoldKind]
  | readonly [type: "child", change: "add" | "delete", pid: number]
  | readonly [type: "log", entry: LogEntry]
  | readonly [type: "exit", code: number, cause: "exited" | "stopped", reason: string | undefined]
  /** The program has loaded more files. */
  | readonly [type: "image", image: Image]
  | readonly [type: "fail", exit: Exit]
  /** The program has something to do when it is asked to stop. */
  | readonly [type: "stop-listener"]
  | readonly [type: "activity", activity: Activity]
  /** The turn is over, with all the promise jobs that it started. */
  | readonly [type: "done"]
  /** After this many turns, Node itself has nothing left to do on the worker. */
  | readonly [type: "quiet", turns: number]
  /** It has something to do again, with no turn: an unreferenced socket has woken it, for one. */
  | readonly [type: "busy"];

/** All but `activity` and `wake` are turns, of which one is under way at a time. */
export type ToWorker =
  | readonly [type: "start", image: Image, info: LaunchInfo]
  | readonly [type: "result", id: number, result: unknown]
  | readonly [type: "message", bytes: string, id: number]
  | readonly [type: "stop"]
  /** It only wakes the worker. */
  | readonly [type: "wake"]
  | readonly [type: "activity"];

export type Reply = readonly [isError: false, result: unknown] | readonly [isError: true, error: PlainError];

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

/** Whether a result is a channel message with no handles, so that its bytes are all that must cross. */
export function isBareMessage(result: unknown): result is { bytes: Uint8Array } {
  return (result as { handles?: readonly unknown[] } | undefined)?.handles?.length === 0;
}

/** Bytes cross threads as Latin-1 text, which clones much faster than a typed array. */
export function toText({ buffer, byteOffset, length }: Uint8Array): string {
  return Buffer.from(buffer, byteOffset, length).toString("latin1");
}

export function fromText(text: string): Uint8Array {
  const { buffer, byteOffset, length } = Buffer.from(text, "latin1");
  return new Uint8Array(buffer, byteOffset, length);
}
