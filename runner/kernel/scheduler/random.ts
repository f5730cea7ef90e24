import { Heap } from "../heap.ts";

/** A small seeded generator (SplitMix32): the only source of chance in a kernel. */
export class Random {
  #state: number;

  constructor(seed: number) {
    // Folding in the high half keeps seeds above 2^32 distinct.
    this.#state = (seed | 0) ^ Math.imul(Math.floor(seed / 2 ** 32), 0x85ebca6b);
  }

  /** Uniform in [0, 1). */
  next(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    let mixed = Math.imul(this.#state ^ (this.#state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  }

  below(bound: number): number {
    return Math.floor(this.next() * bound);
  }
}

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
