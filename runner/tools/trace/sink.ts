import type { Json } from "../../fidl/wire/index.ts";
import type { Exit, LogRecord } from "../../manager/index.ts";

/** A message, decoded by its protocol. */
export interface Content {
  /** A `call` awaits a `reply`. */
  readonly kind: "call" | "one-way" | "reply" | "event" | "epitaph" | "undecoded";
  /** `library/Protocol.Method`, or for the last two kinds the protocol alone. */
  readonly label: string;
  /** Absent for `()`. For an epitaph, the status; for an undecoded message, why. */
  readonly payload?: Json | undefined;
  /** Whether the payload is a reply's error. */
  readonly isError?: boolean;
}

export interface Message extends Content {
  /** A moniker, or the name of a process that is no component's. */
  readonly sender: string;
  readonly time: bigint;
  /** For a reply: its call, unless that has been given up. */
  readonly call?: Message | undefined;
}

/**
 * Receives a realm's events in order, with their monotonic times. Each message is `sent`, and then `received` or
 * `lost`. A call is also `abandoned` once it is certain that no reply will come.
 */
export interface TraceSink {
  /** A new realm starts, and time restarts with it. This happens repeatedly under `--watch`. */
  begin?(): void;
  started(time: bigint, moniker: string, why: string): void;
  /** Comes without `started` for a component that could not start. */
  stopped(time: bigint, moniker: string, exit: Exit): void;
  changed?(time: bigint, moniker: string, change: "resolved" | "unresolved" | "destroyed"): void;
  logged?(record: LogRecord): void;
  connected(time: bigint, client: string, path: string): void;
  sent?(time: bigint, message: Message): void;
  received(time: bigint, message: Message, receiver: string): void;
  lost(time: bigint, message: Message, why: string): void;
  abandoned(time: bigint, call: Message, why: string): void;
}
