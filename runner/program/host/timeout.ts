import type { Scope } from "./scope.ts";
import { FIRE, type TimerAlarm, type TimerQueue } from "./timer-queue.ts";

const NANOSECONDS_PER_MS = 1_000_000;
const LONGEST_DELAY_MS = 2 ** 31 - 1;

/** Timeouts that a program has turned into numbers, which it may then pass to `clearTimeout`. */
const byId = new WeakMap<TimerQueue, Map<number, Timeout>>();
let lastId = 0;

/** What `setTimeout` and its kin return inside a component: Node's `Timeout`, on the kernel's clock. */
export class Timeout {
  readonly #queue: TimerQueue;
  readonly #callback: () => void;
  /** In milliseconds, which V8 can keep in the object itself. */
  readonly #delay: number;
  readonly #repeats: boolean;
  #alarm: TimerAlarm | undefined;
  #isReferenced = true;
  #isClosed = false;
  #id: number | undefined;

  /** `delay` is in nanoseconds. With zero it fires on a later turn, with no time passing: that is an immediate. */
  constructor({ timers }: Scope, callback: () => void, delay: number, repeats = false) {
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

  refresh(): this {
    if (!this.#isClosed) this.#arm(this.#queue.now() + Math.round(this.#delay * NANOSECONDS_PER_MS));
    return this;
  }

  ref(): this {
    return this.#setReferenced(true);
  }

  unref(): this {
    return this.#setReferenced(false);
  }

  hasRef(): boolean {
    return this.#isReferenced;
  }

  close(): this {
    this.#isClosed = true;
    this.#disarm();
    return this;
  }

  [Symbol.dispose](): void {
    this.close();
  }

  [Symbol.toPrimitive](): number {
    this.#id ??= ++lastId;
    if (this.#alarm) byId.set(this.#queue, (byId.get(this.#queue) ?? new Map<number, Timeout>()).set(this.#id, this));
    return this.#id;
  }

  #setReferenced(isReferenced: boolean): this {
    const changes = this.#isReferenced !== isReferenced;
    this.#isReferenced = isReferenced;
    if (changes && this.#alarm) this.#arm(this.#alarm.deadline);
    return this;
  }

  #arm(deadline: number): void {
    if (this.#alarm) this.#queue.remove(this.#alarm);
    this.#alarm = this.#queue.add(deadline, this, !this.#isReferenced);
  }

  [FIRE](): void {
    if (this.#repeats) this.refresh();
    else this.#disarm();
    // As in Node, the timeout is its callback's `this`.
    this.#callback();
  }

  #disarm(): void {
    if (this.#alarm) this.#queue.remove(this.#alarm);
    this.#alarm = undefined;
    if (this.#id !== undefined) byId.get(this.#queue)?.delete(this.#id);
  }
}

/** As in Node, a delay that is missing, under a millisecond or too long is one millisecond. */
export function delayOf(milliseconds: unknown): number {
  const delay = Number(milliseconds);
  return (delay >= 1 && delay <= LONGEST_DELAY_MS ? Math.trunc(delay) : 1) * NANOSECONDS_PER_MS;
}
