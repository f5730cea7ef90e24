import type { Cancel } from "../../kernel/index.ts";
import type { MethodEntry } from "./methods.ts";

/**
 * Calls in flight, by txid. A txid is a slot's number and is reused once its reply has come, so it stays far below the
 * ids that the kernel's own calls take. A `Map` would reallocate its table on nearly every call.
 */
export class Transactions<Call> {
  // Slot 0 is never used: that txid marks an event.
  #slots: (Call | undefined)[] = [undefined];
  #free: number[] = [];

  get size(): number {
    return this.#slots.length - 1 - this.#free.length;
  }

  /** The txid that the next `add` will give its call. */
  get nextTxid(): number {
    return this.#free.at(-1) ?? this.#slots.length;
  }

  add(call: Call): void {
    this.#slots[this.#free.pop() ?? this.#slots.length] = call;
  }

  get(txid: number): Call | undefined {
    return this.#slots[txid];
  }

  delete(txid: number): void {
    this.#slots[txid] = undefined;
    this.#free.push(txid);
  }

  values(): Call[] {
    return this.#slots.filter((call) => call !== undefined);
  }

  clear(): void {
    this.#slots = [undefined];
    this.#free = [];
  }
}

/** A two-way call whose reply has not come. */
export class PendingCall {
  readonly method: MethodEntry;
  #resolve!: (response: unknown) => void;
  readonly reply = new Promise((resolve) => {
    this.#resolve = resolve;
  });
  cancelDeadline: Cancel | undefined;
  /** Its caller has stopped waiting. It keeps its txid, so that a late reply is not taken for a fault. */
  isAbandoned = false;

  constructor(method: MethodEntry) {
    this.method = method;
  }

  resolve(response: unknown): void {
    this.cancelDeadline?.();
    this.#resolve(response);
  }

  reject(error: Error): void {
    this.resolve(rejection(error));
  }

  abandon(error: Error): void {
    if (this.isAbandoned) return;
    this.isAbandoned = true;
    this.reject(error);
  }
}

/**
 * Rejects with `error`, whose stack then shows the line that awaits the call. V8 finds that line only from inside the
 * chain of promises that leads to it, and noting it on every call would cost more than the call.
 */
async function rejection(error: Error): Promise<never> {
  // Two jobs, for the call's own promise to be chained to this one.
  await undefined;
  await undefined;
  Error.captureStackTrace(error);
  throw error;
}
