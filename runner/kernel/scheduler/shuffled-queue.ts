import { Heap } from "../heap.ts";
import type { Random } from "./random.ts";

/** In units of the shortest. No task is put off for ever. */
const LONGEST_DELAY = 2 ** 20;

/**
 * Gives tasks back in an order drawn from a seed. Each is put off by a delay with a heavy tail, so that now and then one
 * waits out a long chain of others. With equal chances at each turn, a race that needs that would hardly ever be met.
 */
export class ShuffledQueue<T> {
  readonly #random: Random;
  readonly #heap = new Heap<T>();
  #position = 0;

  constructor(random: Random) {
    this.#random = random;
  }

  get size(): number {
    return this.#heap.size;
  }

  push(task: T): void {
    const chance = this.#random.next();
    this.#heap.push(this.#position + Math.min(1 / (chance * chance), LONGEST_DELAY), task);
  }

  shift(): T | undefined {
    this.#position = this.#heap.firstKey ?? 0;
    return this.#heap.shift();
  }
}
