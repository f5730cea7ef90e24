import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { allowPause } from "../debug/hooks.ts";
import { Poller } from "./poller.ts";
import { fromPlainError, type Reply } from "./protocol.ts";

/** The indexes of the shared flags. */
const [WAKE_COUNT, IS_AWAITED, IS_ENDED] = [0, 1, 2];

/** Carries the reply to a system call that blocks a worker: the reply takes a port, and `Atomics.notify` wakes the worker. */
export class ReplyPort {
  readonly #port: MessagePort;
  readonly #flags: Int32Array;
  readonly #poller: Poller<Reply>;

  static createFlags(): Int32Array {
    return new Int32Array(new SharedArrayBuffer(12));
  }

  /** Each thread makes one, from its end of a `MessageChannel` and the same flags. */
  constructor(port: MessagePort, flags: Int32Array) {
    this.#port = port;
    this.#flags = flags;
    this.#poller = new Poller(port);
  }

  /** True from before the worker sends its request until it has read the reply. */
  get isAwaited(): boolean {
    return Atomics.load(this.#flags, IS_AWAITED) === 1;
  }

  /** On the worker: calls `sendRequest`, blocks, and returns or throws the reply. Never returns if the process ends first. */
  call(sendRequest: () => void): unknown {
    const reply = this.#awaitReply(sendRequest);
    // V8 can terminate a loop safely under an inspector, but not an `Atomics.wait`.
    if (!reply) for (;;);
    const [isError, outcome] = reply;
    if (isError) throw fromPlainError(outcome);
    return outcome;
  }

  reply(reply: Reply): void {
    this.#port.postMessage(reply);
    this.wake();
  }

  /** Wakes the worker even with no reply, so that a debugger can pause it. */
  wake(): void {
    Atomics.add(this.#flags, WAKE_COUNT, 1);
    Atomics.notify(this.#flags, WAKE_COUNT);
  }

  /** Ends the present wait and every later one, because the worker is about to be terminated. */
  end(): void {
    Atomics.store(this.#flags, IS_ENDED, 1);
    this.wake();
  }

  close(): void {
    this.#port.close();
  }

  #awaitReply(sendRequest: () => void): Reply | undefined {
    const flags = this.#flags;
    Atomics.store(flags, IS_AWAITED, 1);
    try {
      sendRequest();
      let reply = this.#poller.poll();
      for (let hasSlept = false; ; hasSlept = true) {
        // Read first, so that a wake-up between here and the wait is not lost.
        const wakeCount = Atomics.load(flags, WAKE_COUNT);
        if (Atomics.load(flags, IS_ENDED) === 1) return undefined;
        reply ??= receiveMessageOnPort(this.#port)?.message;
        if (reply) return reply;
        if (hasSlept) allowPause();
        Atomics.wait(flags, WAKE_COUNT, wakeCount);
      }
    } finally {
      Atomics.store(flags, IS_AWAITED, 0);
    }
  }
}
