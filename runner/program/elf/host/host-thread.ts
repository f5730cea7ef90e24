import { closeSync, writeSync } from "node:fs";
import { PAGE_BYTES } from "../../../kernel/native.ts";

/** The words of the launcher's `struct message`. */
export const WORDS = [
  ...["r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15"],
  ...["rdi", "rsi", "rbp", "rbx", "rdx", "rax", "rcx", "rsp", "rip", "rflags"],
  ...["thread", "event", "signalCode", "faultAddress", "fsBase", "epoch", "utcOffset", "utcHandle"],
] as const;

export type Word = (typeof WORDS)[number];

/** Where each word is in a message. */
export const At = Object.fromEntries(WORDS.map((name, index) => [name, 8 * index])) as Record<Word, number>;

/** After its words, a message has the launcher's `data`. */
const [DATA_OFFSET, DATA_BYTES] = [8 * WORDS.length, 512];
/** So many calls, from number 0, send the top of their stack. */
const CHANNEL_CALLS = 7;

export const MESSAGE_BYTES = DATA_OFFSET + DATA_BYTES;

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
  readonly #stack = Buffer.alloc(DATA_BYTES);
  #stackAddress = 0;
  #stackLength = 0;
  /** Where the next write goes in the reply. */
  #writesEnd = DATA_OFFSET;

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
    this.#writesEnd = DATA_OFFSET;
    this.set("thread", this.#id);
  }

  /** What follows `fsBase` is ours to say, and a signal handler leaves it unset. */
  receive(messages: Buffer, start: number): void {
    messages.copy(this.#message, 0, start, start + At.fsBase);
    this.#stackLength = 0;
    if (this.event >= 0 && this.event < CHANNEL_CALLS) {
      this.#stackAddress = Number(this.get("rsp"));
      this.#stackLength = Math.min(DATA_BYTES, PAGE_BYTES - (this.#stackAddress % PAGE_BYTES));
      messages.copy(this.#stack, 0, start + DATA_OFFSET, start + MESSAGE_BYTES);
    }
    this.onMessage?.();
  }

  /** Bytes of its stack, if they came with the call. They last until its next message. */
  sentStack(address: number, length: number): Buffer | undefined {
    const at = address - this.#stackAddress;
    return at >= 0 && at + length <= this.#stackLength ? this.#stack.subarray(at, at + length) : undefined;
  }

  /** Has the thread write `bytes` itself as it resumes, to an address that has been checked. False if there is no room. */
  carry(address: number, bytes: Uint8Array): boolean {
    const at = this.#writesEnd;
    const end = at + 16 + 8 * Math.ceil(bytes.length / 8);
    if (end >= MESSAGE_BYTES) return false;
    if (bytes.length === 0) return true;
    this.words.setBigUint64(at, BigInt(bytes.length), true);
    this.words.setBigUint64(at + 8, BigInt(address), true);
    this.#message.set(bytes, at + 16);
    this.#writesEnd = end;
    return true;
  }

  resume(): void {
    this.words.setBigUint64(this.#writesEnd, 0n, true);
    this.#writesEnd = DATA_OFFSET;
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
