import { AsyncResource } from "node:async_hooks";
import { Pending } from "../kernel/index.ts";
import { currentScope, runAsHost, type Scope } from "./scope.ts";
import { noteDroppedTimer } from "./shared-packages.ts";
import { FIRE, hostTimers, OWNER_ENDED, type TimerQueue, timersOf } from "./timer-queue.ts";

const NANOSECONDS_PER_MS = 1_000_000;
const LONGEST_DELAY_MS = 2 ** 31 - 1;

/** Timeouts that a program has turned into numbers, which it may then pass to `clearTimeout`. */
const byId = new WeakMap<TimerQueue, Map<number, Timeout>>();
let lastId = 0;
/** The pending timeouts that the host has. */
const orphans = new Set<Timeout>();

interface TimeoutOptions {
  readonly repeats?: boolean;
  /** The installed package whose code made it. */
  readonly packageName?: string | undefined;
}

/** What `setTimeout`, `setInterval` and `setImmediate` return inside a component: Node's `Timeout`, on the kernel's clock. */
export class Timeout extends Pending {
  /** Undefined once the host has it. */
  #owner: Scope | undefined;
  #queue: TimerQueue;
  /** The callback runs with the `AsyncLocalStorage` stores of the code that made the timer. */
  #context = new AsyncResource("Timer");
  /** Undefined once it is closed. */
  #callback: (() => void) | undefined;
  readonly #delay: number;
  readonly #options: TimeoutOptions | undefined;
  #id: number | undefined;

  /** `delay` is in nanoseconds. With zero it fires on a later turn, with no time passing: that is an immediate. */
  constructor(scope: Scope, callback: () => void, delay: number, options?: TimeoutOptions) {
    super();
    this.#owner = scope;
    this.#queue = timersOf(scope);
    this.#callback = callback;
    this.#delay = delay;
    this.#options = options;
    this.#queue.add(delay, this);
  }

  refresh(): this {
    if (!this.#callback) return this;
    this.#queue.remove(this);
    // A package may keep one timer for all its users. It then runs for whoever needed it last.
    if (this.#options?.packageName) {
      const user = currentScope();
      if (user ? !user.hasEnded : this.#owner?.hasEnded) this.#moveTo(user);
    }
    this.#wait(this.#delay);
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
    this.#forget();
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
    if (this.#options?.repeats) this.#queue.add(this.#delay, this);
    else this.#forget();
    // As in Node, the timeout is its callback's `this`.
    if (this.#callback) this.#context.runInAsyncScope(this.#callback, this);
  }

  /** A package's unreferenced timeout is its housekeeping, such as the one that times all of `fetch`'s requests. */
  [OWNER_ENDED](remaining: number, heir: Scope | undefined): void {
    const { packageName, repeats } = this.#options ?? {};
    if (!packageName || !this.#owner) return;
    if (repeats || this.hasRef()) return noteDroppedTimer(this.#owner, packageName);
    // It stays on the realm's clock if it can, but its callback is not the heir's code.
    runAsHost(() => this.#moveTo(heir));
    this.#wait(remaining);
  }

  /** Moves the timeouts that a package has left with the host to the calling program, which is known to need them. */
  static adopt(packageName: string): void {
    if (!currentScope()) return;
    for (const timeout of [...orphans]) if (timeout.#options?.packageName === packageName) timeout.refresh();
  }

  #wait(delay: number): void {
    this.#queue.add(delay, this);
    if (this.#owner) orphans.delete(this);
    else orphans.add(this);
  }

  #moveTo(owner: Scope | undefined): void {
    if (owner === this.#owner) return;
    this.#owner = owner;
    this.#queue = owner ? timersOf(owner) : hostTimers;
    this.#context = new AsyncResource("Timer");
  }

  #forget(): void {
    if (!this.#owner) orphans.delete(this);
    if (this.#id !== undefined) byId.get(this.#queue)?.delete(this.#id);
  }
}

/** The timeout that a `clearTimeout` argument stands for, if it is one of ours. */
export function timeoutOf(value: unknown): Timeout | undefined {
  if (typeof value === "object") return value instanceof Timeout ? value : undefined;
  const scope = currentScope();
  return scope && byId.get(timersOf(scope))?.get(Number(value));
}

/** As in Node, a delay that is missing, under a millisecond or too long is one millisecond. */
export function delayOf(milliseconds: unknown): number {
  const delay = Number(milliseconds);
  return (delay >= 1 && delay <= LONGEST_DELAY_MS ? Math.trunc(delay) : 1) * NANOSECONDS_PER_MS;
}
