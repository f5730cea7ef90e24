import type { Cancel } from "../../kernel/index.ts";
import type { Scope } from "./scope.ts";

const NANOSECONDS_PER_MS = 1_000_000;
const LONGEST_DELAY_MS = 2 ** 31 - 1;

/** Timeouts that a program has turned into numbers, which it may then pass to `clearTimeout`. */
const byId = new WeakMap<Scope, Map<number, Timeout>>();
let lastId = 0;

/** What `setTimeout` and its kin return inside a component: Node's `Timeout`, on the kernel's clock. */
export class Timeout {
  readonly #scope: Scope;
  readonly #callback: () => void;
  readonly #delay: bigint;
  readonly #repeats: boolean;
  #deadline = 0n;
  #cancel: Cancel | undefined;
  #isReferenced = true;
  #isClosed = false;
  #id: number | undefined;

  /** With a `delay` of zero it fires on a later turn, with no time passing: that is an immediate. */
  constructor(scope: Scope, callback: () => void, delay: bigint, repeats = false) {
    this.#scope = scope;
    this.#callback = callback;
    this.#delay = delay;
    this.#repeats = repeats;
    this.refresh();
  }

  /** The timeout that a `clearTimeout` argument stands for, if it is one of ours. */
  static of(value: unknown, scope: Scope | undefined): Timeout | undefined {
    if (value instanceof Timeout) return value;
    return scope && typeof value !== "object" ? byId.get(scope)?.get(Number(value)) : undefined;
  }

  refresh(): this {
    if (this.#isClosed) return this;
    this.#deadline = this.#scope.zx.deadlineAfter(this.#delay);
    return this.#arm();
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
    if (this.#cancel) byId.set(this.#scope, (byId.get(this.#scope) ?? new Map<number, Timeout>()).set(this.#id, this));
    return this.#id;
  }

  #setReferenced(isReferenced: boolean): this {
    const changes = this.#isReferenced !== isReferenced;
    this.#isReferenced = isReferenced;
    return changes && this.#cancel ? this.#arm() : this;
  }

  #arm(): this {
    this.#cancel?.();
    this.#cancel = this.#scope.zx.caller.sys.sleepUntil(this.#deadline, !this.#isReferenced, () => {
      if (this.#repeats) this.refresh();
      else this.#disarm();
      this.#callback();
    });
    return this;
  }

  #disarm(): void {
    this.#cancel?.();
    this.#cancel = undefined;
    if (this.#id !== undefined) byId.get(this.#scope)?.delete(this.#id);
  }
}

/** As in Node, a delay that is missing, under a millisecond or too long is one millisecond. */
export function delayOf(milliseconds: unknown): bigint {
  const delay = Number(milliseconds);
  return BigInt((delay >= 1 && delay <= LONGEST_DELAY_MS ? Math.trunc(delay) : 1) * NANOSECONDS_PER_MS);
}
