import { type EventPair, Signals } from "realm-runner";
import type { DeadlineId } from "realm-runner/fidl/fuchsia.testing.deadline";
import { signalPeer, whenPeerCloses } from "./peer.ts";

/** Equal only for ids whose strings both are. */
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

  /** Takes `end` and returns true, unless someone waits for this already. */
  add(key: string, end: EventPair): boolean {
    const rival = this.#ends.get(key);
    // The kernel is asked, since news of a closing may be behind the request that followed it.
    if (rival && signalPeer(rival, {})) return false;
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
    const wasHeard = end !== undefined && signalPeer(end, { set: Signals.SIGNALED });
    this.#remove(key);
    return wasHeard;
  }

  #remove(key: string): void {
    this.#ends.get(key)?.close();
    this.#ends.delete(key);
  }
}
