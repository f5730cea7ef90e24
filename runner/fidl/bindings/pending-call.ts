import type { Cancel } from "../../kernel/index.ts";
import type { MethodEntry } from "./methods.ts";

type Settle = (outcome: unknown) => void;

// One executor serves every call, which saves each call a closure.
let lastSettle: Settle;
const keepSettle = (settle: Settle): void => {
  lastSettle = settle;
};

/** A two-way call whose reply has not come. */
export class PendingCall {
  readonly method: MethodEntry;
  readonly reply = new Promise(keepSettle);
  readonly #settle = lastSettle;
  cancelDeadline: Cancel | undefined;
  /** Its caller has stopped waiting. It keeps its txid, so that a late reply is not taken for a fault. */
  isAbandoned = false;

  constructor(method: MethodEntry) {
    this.method = method;
  }

  resolve(response: unknown): void {
    this.cancelDeadline?.();
    this.#settle(response);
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
