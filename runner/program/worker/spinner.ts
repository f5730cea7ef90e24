import { availableParallelism } from "node:os";
import { host } from "../../kernel/index.ts";

const SPIN_NS = 150_000n;
/** After a spin that came to nothing, this many waits go straight to sleep. */
const REST = 16;

/**
 * Waking a thread takes longer than the kernel takes to answer most calls. So a worker in a quick exchange looks out for
 * the answer briefly before it sleeps, and gives that up when the answers are slow.
 */
export class Spinner {
  readonly #hasSpareCore = availableParallelism() > 1;
  #rest = 0;

  /** Returns when `isAnswered`, or when it is time to sleep. */
  spin(isAnswered: () => boolean): void {
    if (!this.#hasSpareCore || this.#rest-- > 0) return;
    this.#rest = 0;
    const end = host.nanoseconds() + SPIN_NS;
    while (host.nanoseconds() < end) if (isAnswered()) return;
    this.#rest = REST;
  }
}
