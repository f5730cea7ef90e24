import { closeSync, writeSync } from "node:fs";

/** The words of the launcher's `struct message`. */
export const WORDS = [
  ...["r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15"],
  ...["rdi", "rsi", "rbp", "rbx", "rdx", "rax", "rcx", "rsp", "rip", "rflags"],
  ...["thread", "event", "signalCode", "faultAddress", "fsBase", "epoch", "utcOffset", "utcHandle"],
] as const;

export type Word = (typeof WORDS)[number];

/** Where each word is in a message. */
export const At = Object.fromEntries(WORDS.map((name, index) => [name, 8 * index])) as Record<Word, number>;

export const MESSAGE_BYTES = 8 * WORDS.length;

/** The signal that interrupts a thread. */
export const SIGURG = 23;

export const threadIdIn = (messages: Buffer, start: number): number => messages.readUInt32LE(start + At.thread);

/** One Linux thread of a host process. It is stopped from when it sends a message until that is sent back. */
export class HostThread {
  readonly tid: number;
  /** Its last message, which is changed in place to make the reply. */
  readonly words: DataView;
  onMessage: (() => void) | undefined;
  earlierCpuTime = 0n;
  readonly #id: number;
  readonly #replies: number;
  readonly #message = new Uint8Array(MESSAGE_BYTES);

  constructor(id: number, tid: number, replies: number) {
    this.tid = tid;
    this.words = new DataView(this.#message.buffer);
    this.#id = id;
    this.#replies = replies;
  }

  /** Why it stopped: a call's number, or minus a signal's. */
  get event(): number {
    return this.words.getInt32(At.event, true);
  }

  get(word: Word): bigint {
    return this.words.getBigUint64(At[word], true);
  }

  set(word: Word, value: bigint | number): void {
    this.words.setBigUint64(At[word], BigInt(value), true);
  }

  clear(): void {
    this.#message.fill(0);
    this.set("thread", this.#id);
  }

  /** What follows `fsBase` is ours to say, and a signal handler leaves it unset. */
  receive(messages: Buffer, start: number): void {
    messages.copy(this.#message, 0, start, start + At.fsBase);
    this.onMessage?.();
  }

  resume(): void {
    try {
      writeSync(this.#replies, this.#message);
    } catch {
      // The process has ended, and its exit is about to be reported.
    }
  }

  close(): void {
    closeSync(this.#replies);
  }
}
