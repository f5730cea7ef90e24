import { type EventPair, Signals } from "realm-runner";
import type { DeadlineId } from "realm-runner/fidl/fuchsia.testing.deadline";
import { signalPeer, whenPeerCloses } from "./peer.ts";

/** Two ids have the same key only if both of their strings are equal. */
export function keyOf({ componentId, code }: DeadlineId): string {
  return JSON.stringify([componentId, code]);
}

/** The stop points of one `DeadlineEventType`, by their deadline's key. */
export class StopPoints {
  readonly #ends = new Map<string, EventPair>();
  readonly #onWithdraw: () => void;

  constructor(onWithdraw: () => void) {
    this.#onWithdraw = onWithdraw;
  }

  get isEmpty(): boolean {
    return this.#ends.size === 0;
  }

  has(key: string): boolean {
    return this.#ends.has(key);
  }

  /** Takes ownership of `end` and returns true, unless a client already waits for this deadline. */
  add(key: string, end: EventPair): boolean {
    const existing = this.#ends.get(key);
    // Ask the kernel whether the peer is open: a client's request can arrive before the PEER_CLOSED that preceded it.
    if (existing && signalPeer(existing, {})) return false;
    this.#remove(key);
    this.#ends.set(key, end);
    whenPeerCloses(end, () => {
      if (this.#ends.get(key) !== end) return;
      this.#remove(key);
      this.#onWithdraw();
    });
    return true;
  }

  /** Returns whether anyone was waiting, in which case time is to stop. */
  fire(key: string): boolean {
    const end = this.#ends.get(key);
    const wasSignalled = end !== undefined && signalPeer(end, { set: Signals.SIGNALED });
    this.#remove(key);
    return wasSignalled;
  }

  #remove(key: string): void {
    this.#ends.get(key)?.close();
    this.#ends.delete(key);
  }
}
