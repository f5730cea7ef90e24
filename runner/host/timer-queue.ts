import { Alarms, type Cancel, host, type Pending, type Zx } from "../kernel/index.ts";
import { perScope, runAsHost, type Scope } from "./scope.ts";

export const FIRE = Symbol("fire");
export const OWNER_ENDED = Symbol("owner ended");

/** An object, since a closure for each would add to what every pending timer costs. */
interface Timer extends Pending {
  [FIRE](): void;
  /** `heir` is another running program of the realm, on this thread. */
  [OWNER_ENDED](remaining: number, heir: Scope | undefined): void;
}

/** Where a timer waits. Times are nanoseconds. */
export interface TimerQueue {
  /** The timer must not be in the queue. */
  add(delay: number, timer: Timer): void;
  remove(timer: Timer): void;
  setBackground(timer: Timer, background: boolean): void;
}

/** The running programs that have used timers, by realm. */
const users = new WeakMap<object, Set<Scope>>();

/**
 * One component's JavaScript timers, which share a single sleep in the kernel. That makes each cheap, above all on a
 * worker. Times are nanoseconds as numbers, exact to the nanosecond for 104 days and to well under a millisecond after.
 */
class KernelTimers implements TimerQueue {
  readonly #scope: Scope;
  readonly #zx: Zx;
  readonly #alarms = new Alarms<Timer>();
  #sleep: { readonly deadline: number; readonly background: boolean; readonly cancel: Cancel } | undefined;

  constructor(scope: Scope) {
    const { zx } = scope;
    this.#scope = scope;
    scope.onEnd(() => this.#end());
    this.#zx = zx;
    const { scheduler } = scope.runner;
    users.set(scheduler, (users.get(scheduler) ?? new Set<Scope>()).add(scope));
    // A timer has no promise to reject, but a report on a realm that is stuck should tell of it.
    zx.caller.waiters.add({ describe: () => (this.#alarms.anyForeground ? ["time to pass"] : []), fail() {} });
  }

  now(): number {
    return Number(this.#zx.monotonic());
  }

  get size(): number {
    return this.#alarms.size;
  }

  add(delay: number, timer: Timer): void {
    if (this.#scope.hasEnded) return;
    this.#alarms.add(this.now() + delay, timer);
    this.#sleepUntilFirst();
  }

  remove(timer: Timer): void {
    if (this.#alarms.remove(timer)) this.#sleepUntilFirst();
  }

  setBackground(timer: Timer, background: boolean): void {
    this.#alarms.setBackground(timer, background);
    if (timer.isPending) this.#sleepUntilFirst();
  }

  #end(): void {
    const others = users.get(this.#scope.runner.scheduler);
    others?.delete(this.#scope);
    for (let timer = this.#alarms.first; timer; timer = this.#alarms.first) {
      const remaining = (this.#alarms.firstDeadline ?? 0) - this.now();
      this.#alarms.remove(timer);
      timer[OWNER_ENDED](remaining, others?.values().next().value);
    }
  }

  #sleepUntilFirst(): void {
    const deadline = this.#alarms.firstDeadline;
    const background = !this.#alarms.anyForeground;
    if (this.#sleep && this.#sleep.deadline === deadline && this.#sleep.background === background) return;
    this.#sleep?.cancel();
    this.#sleep =
      deadline === undefined
        ? undefined
        : {
            deadline,
            background,
            cancel: this.#zx.caller.sys.sleepUntil(BigInt(deadline), background, this.#ringFirst),
          };
  }

  /** One timer a turn, as in Node, where promise jobs run between timers. */
  readonly #ringFirst = (): void => {
    const timer = this.#alarms.first;
    if (timer) this.#alarms.remove(timer);
    this.#sleep = undefined;
    this.#sleepUntilFirst();
    timer?.[FIRE]();
  };
}

export const timersOf = perScope((scope) => new KernelTimers(scope));

const hostTimeouts = new WeakMap<Timer, NodeJS.Timeout>();

/** Node's own timers, for a package's timer that has outlived the program that made it. */
export const hostTimers: TimerQueue = {
  add(delay, timer) {
    hostTimeouts.set(
      timer,
      runAsHost(() => host.setTimeout(() => timer[FIRE](), delay / 1e6)),
    );
    this.setBackground(timer, timer.background);
  },
  remove: (timer) => host.clearTimeout(hostTimeouts.get(timer)),
  setBackground(timer, background) {
    timer.background = background;
    hostTimeouts.get(timer)?.[background ? "unref" : "ref"]();
  },
};
