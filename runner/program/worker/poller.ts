import { availableParallelism } from "node:os";
import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { host } from "../../kernel/index.ts";

const POLL_NS = 100_000n;
const MAX_BACKOFF = 256;

/**
 * Polls a port for 0.1 ms before its thread sleeps, because waking a thread takes longer than most replies do. After a
 * poll that finds nothing, the next few are skipped, with exponential backoff.
 */
export class Poller<Message> {
  readonly #port: MessagePort;
  #skips = availableParallelism() > 1 ? 0 : Number.POSITIVE_INFINITY;
  #backoff = 1;

  constructor(port: MessagePort) {
    this.#port = port;
  }

  /** Takes the next message off the port, if it comes in time. */
  poll(): Message | undefined {
    if (this.#skips-- > 0) return undefined;
    for (const end = host.nanoseconds() + POLL_NS; host.nanoseconds() < end; ) {
      const received = receiveMessageOnPort(this.#port);
      if (!received) continue;
      this.#backoff = Math.max(this.#backoff - 1, 1);
      return received.message;
    }
    this.#skips = this.#backoff;
    this.#backoff = Math.min(4 * this.#backoff, MAX_BACKOFF);
    return undefined;
  }
}
