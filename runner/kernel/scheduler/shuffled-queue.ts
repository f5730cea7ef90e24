import { Alarms } from "./alarms.ts";
import type { Random } from "./random.ts";

const SHORTEST_DELAY = 1024;
const LONGEST_DELAY = 2 ** 30;

/**
 * Gives tasks back in an order drawn from a seed. Each is put off by a delay with a heavy tail, so that now and then one
 * waits out a long chain of others. With equal chances at each turn, a race that needs that would hardly ever be met.
 */
export class ShuffledQueue {
  readonly #random: Random;
  readonly #heap = new Alarms();
  #position = 0n;
  #size = 0;

  constructor(random: Random) {
    this.#random = random;
  }

  get size(): number {
    return this.#size;
  }

  push(task: () => void): void {
    const delay = Math.min(SHORTEST_DELAY / this.#random.next() ** 2, LONGEST_DELAY);
    this.#heap.add(this.#position + BigInt(Math.floor(delay)), task, false);
    this.#size++;
  }

  shift(): (() => void) | undefined {
    const { first } = this.#heap;
    if (!first) return undefined;
    this.#heap.remove(first);
    this.#size--;
    this.#position = first.deadline;
    return first.ring;
  }
}
