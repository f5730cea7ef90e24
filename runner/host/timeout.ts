import { Pending } from "../kernel/index.ts";
import type { Scope } from "./scope.ts";
import { FIRE, type TimerQueue } from "./timer-queue.ts";

const NANOSECONDS_PER_MS = 1_000_000;
const LONGEST_DELAY_MS = 2 ** 31 - 1;

/** Timeouts that a program has turned into numbers, which it may then pass to `clearTimeout`. */
const byId = new WeakMap<TimerQueue, Map<number, Timeout>>();
let lastId = 0;

/**
 * What `setTimeout` and its kin return inside a component: Node's `Timeout`, on the kernel's clock. It has few fields
 * and no private method, which would be one more, because a program may have very many.
 */
export class Timeout extends Pending {
  /** @internal The bundler renames a class that refers to itself. */
  static override readonly name: string = "Timeout";
  readonly #queue: TimerQueue;
  /** Undefined once it is closed. */
  #callback: (() => void) | undefined;
  /** In milliseconds, which V8 can keep in the object itself. */
  readonly #delay: number;
  readonly #repeats: boolean;
  #id: number | undefined;

  /** `delay` is in nanoseconds. With zero it fires on a later turn, with no time passing: that is an immediate. */
  constructor({ timers }: Scope, callback: () => void, delay: number, repeats = false) {
    super();
    this.#queue = timers;
    this.#callback = callback;
    this.#delay = delay / NANOSECONDS_PER_MS;
    this.#repeats = repeats;
    this.refresh();
  }

  /** The timeout that a `clearTimeout` argument stands for, if it is one of ours. */
  static of(value: unknown, scope: Scope | undefined): Timeout | undefined {
    if (value instanceof Timeout) return value;
    return scope && typeof value !== "object" ? byId.get(scope.timers)?.get(Number(value)) : undefined;
  }

  static #forgetId(timeout: Timeout): void {
    if (timeout.#id !== undefined) byId.get(timeout.#queue)?.delete(timeout.#id);
  }

  refresh(): this {
    if (!this.#callback) return this;
    this.#queue.remove(this);
    this.#queue.add(this.#queue.now() + Math.round(this.#delay * NANOSECONDS_PER_MS), this);
    return this;
  }

  ref(): this {
    this.#queue.setBackground(this, false);
    return this;
  }

  unref(): this {
    this.#queue.setBackground(this, true);
    return this;
  }

  hasRef(): boolean {
    return !this.background;
  }

  close(): this {
    this.#callback = undefined;
    this.#queue.remove(this);
    Timeout.#forgetId(this);
    return this;
  }

  [Symbol.dispose](): void {
    this.close();
  }

  [Symbol.toPrimitive](): number {
    this.#id ??= ++lastId;
    if (this.isPending)
      byId.set(this.#queue, (byId.get(this.#queue) ?? new Map<number, Timeout>()).set(this.#id, this));
    return this.#id;
  }

  [FIRE](): void {
    if (this.#repeats) this.refresh();
    else Timeout.#forgetId(this);
    // As in Node, the timeout is its callback's `this`.
    this.#callback?.();
  }
}

/** As in Node, a delay that is missing, under a millisecond or too long is one millisecond. */
export function delayOf(milliseconds: unknown): number {
  const delay = Number(milliseconds);
  return (delay >= 1 && delay <= LONGEST_DELAY_MS ? Math.trunc(delay) : 1) * NANOSECONDS_PER_MS;
}
