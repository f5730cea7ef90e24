import { availableParallelism } from "node:os";
import { host } from "../../kernel/index.ts";

const SPIN_NS = 100_000n;
/** The most waits that go straight to sleep between two tries. */
const LONGEST_REST = 256;

/**
 * Waking a thread takes longer than most answers do. So a thread in a quick exchange looks out for the answer briefly
 * before it sleeps. Each spin that comes to nothing makes the next one rarer.
 */
export class Spinner {
  readonly #hasSpareCore = availableParallelism() > 1;
  #rest = 0;
  #nextRest = 1;

  /** Whether the wait that is about to begin is worth a `spin`. */
  isDue(): boolean {
    if (this.#rest === 0) return this.#hasSpareCore;
    this.#rest--;
    return false;
  }

  /** Returns when `isAnswered`, or when it is time to sleep. */
  spin(isAnswered: () => boolean): void {
    const end = host.nanoseconds() + SPIN_NS;
    while (!isAnswered()) {
      if (host.nanoseconds() < end) continue;
      this.#rest = this.#nextRest;
      this.#nextRest = Math.min(4 * this.#nextRest, LONGEST_REST);
      return;
    }
    if (this.#nextRest > 1) this.#nextRest--;
  }
}
