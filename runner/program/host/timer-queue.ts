import { type Alarm, Alarms, type Cancel, type Zx } from "../../kernel/index.ts";

export const FIRE = Symbol("fire");

/** An object, since a closure for each would add to what every pending timer costs. */
interface Timer {
  [FIRE](): void;
}

export type TimerAlarm = Alarm<number, Timer>;

/**
 * One component's JavaScript timers, which share a single sleep in the kernel. That makes each cheap, above all on a
 * worker. Times are nanoseconds as numbers, exact to the nanosecond for 104 days and to well under a millisecond after.
 */
export class TimerQueue {
  readonly #zx: Zx;
  readonly #alarms = new Alarms<number, Timer>();
  #sleep: { readonly deadline: number; readonly background: boolean; readonly cancel: Cancel } | undefined;

  constructor(zx: Zx) {
    this.#zx = zx;
    // A timer has no promise to reject, but a report on a realm that is stuck should tell of it.
    zx.caller.waiters.add({ describe: () => (this.#alarms.anyForeground ? ["time to pass"] : []), fail() {} });
  }

  now(): number {
    return Number(this.#zx.monotonic());
  }

  add(deadline: number, timer: Timer, background: boolean): TimerAlarm {
    const alarm = this.#alarms.add(deadline, timer, background);
    this.#sleepUntilFirst();
    return alarm;
  }

  remove(alarm: TimerAlarm): void {
    if (this.#alarms.remove(alarm)) this.#sleepUntilFirst();
  }

  #sleepUntilFirst(): void {
    const deadline = this.#alarms.first?.deadline;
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
    const { first } = this.#alarms;
    const timer = first && this.#alarms.remove(first);
    this.#sleep = undefined;
    this.#sleepUntilFirst();
    timer?.[FIRE]();
  };
}
