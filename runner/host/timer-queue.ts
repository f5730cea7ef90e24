import { Alarms, type Cancel, type Pending, type Zx } from "../kernel/index.ts";

export const FIRE = Symbol("fire");

/** An object, since a closure for each would add to what every pending timer costs. */
interface Timer extends Pending {
  [FIRE](): void;
}

/**
 * One component's JavaScript timers, which share a single sleep in the kernel. That makes each cheap, above all on a
 * worker. Times are nanoseconds as numbers, exact to the nanosecond for 104 days and to well under a millisecond after.
 */
export class TimerQueue {
  readonly #zx: Zx;
  readonly #alarms = new Alarms<Timer>();
  #sleep: { readonly deadline: number; readonly background: boolean; readonly cancel: Cancel } | undefined;

  constructor(zx: Zx) {
    this.#zx = zx;
    // A timer has no promise to reject, but a report on a realm that is stuck should tell of it.
    zx.caller.waiters.add({ describe: () => (this.#alarms.anyForeground ? ["time to pass"] : []), fail() {} });
  }

  now(): number {
    return Number(this.#zx.monotonic());
  }

  /** The timer must not be in the queue. */
  add(deadline: number, timer: Timer): void {
    this.#alarms.add(deadline, timer);
    this.#sleepUntilFirst();
  }

  remove(timer: Timer): void {
    if (this.#alarms.remove(timer)) this.#sleepUntilFirst();
  }

  setBackground(timer: Timer, background: boolean): void {
    this.#alarms.setBackground(timer, background);
    if (timer.isPending) this.#sleepUntilFirst();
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
