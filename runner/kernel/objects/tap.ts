import type { ChannelObject, KernelMessage } from "./channel.ts";
import type { ProcessObject } from "./process.ts";

/** What a process says of a channel end that it holds. The kernel passes it on, and reads none of it. */
export interface ChannelNote {
  readonly side: "client" | "server";
  readonly protocol: object;
}

/** Watches every channel of a kernel. It is called in the middle of system calls, so it must neither throw nor make any. */
export interface ChannelTap {
  onNote(holder: ProcessObject, end: ChannelObject, note: ChannelNote): void;
  /** `end` is the writer's. If it has no peer, the message is about to be discarded. */
  onWrite(writer: ProcessObject, end: ChannelObject, message: KernelMessage): void;
  onRead(reader: ProcessObject, message: KernelMessage): void;
  /** `end` still has its peer, and the messages that will now never be read. */
  onClose(end: ChannelObject, reason: string | undefined): void;
}
