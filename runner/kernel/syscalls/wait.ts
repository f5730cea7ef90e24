import { INFINITE, Rights, Signals } from "../constants.ts";
import { EventPairObject } from "../objects/object.ts";
import type { ThreadObject } from "../objects/thread.ts";
import type { Alarm } from "../scheduler/alarms.ts";
import type { Cancel } from "../scheduler/scheduler.ts";
import { Status, ZxError } from "../status.ts";

/**
 * A time on the kernel's clock, or an eventpair that stands for a time on some other clock. That time has come when
 * the eventpair is signalled or its peer closes.
 */
export type Deadline = bigint | { readonly eventPair: number };

/** A callback whose caller's host thread is blocked until it is called. `blockedOn` describes the wait in reports. */
export type BlockingCallback<Result> = ((result: Result) => void) & { readonly blockedOn: string };

export function blocking<Result>(blockedOn: string, onResult: (result: Result) => void): BlockingCallback<Result> {
  return Object.assign(onResult, { blockedOn });
}

export function isBlocking<Result>(callback: (result: Result) => void): callback is BlockingCallback<Result> {
  return "blockedOn" in callback;
}

/** One waiting call of one thread. It finishes once, and its result reaches the caller on a later turn. */
export class Wait<Result> {
  readonly state: number;
  index = 0;
  readonly #thread: ThreadObject;
  readonly #onResult: (result: Result) => void;
  #undo: Cancel[] | undefined;
  #alarm: Alarm | undefined;
  #isOver = false;
  #isCanceled = false;

  constructor(thread: ThreadObject, state: number, onResult: (result: Result) => void) {
    this.state = state;
    this.#thread = thread;
    this.#onResult = onResult;
    if (thread.isDead) this.#isOver = true;
    else thread.addBlocker(this);
  }

  /** Adds a clean-up, which runs when the wait is over. */
  own(undo: Cancel): void {
    if (this.#isOver) undo();
    else this.#undo = [...(this.#undo ?? []), undo];
  }

  /** A deadline in the past ends the wait at once, so call this last. */
  until(deadline: Deadline, timedOut: () => Result, background = false): void {
    if (typeof deadline !== "bigint") return this.#untilSignaled(deadline.eventPair, timedOut);
    if (this.#isOver || deadline >= INFINITE) return;
    const { scheduler } = this.#thread.core;
    if (deadline <= scheduler.clock.now()) this.finish(timedOut());
    else this.#alarm = scheduler.setAlarm(deadline, () => this.finish(timedOut()), background);
  }

  finish(result: Result): void {
    if (this.#isOver) return;
    this.abandon();
    const deliver = (): void => {
      if (!this.#isCanceled) this.#onResult(result);
    };
    // A blocked thread is still in the turn that made the call, so it cannot be given another.
    if (isBlocking(this.#onResult)) this.#thread.core.scheduler.post(deliver);
    else this.#thread.post(deliver);
  }

  /** Also withholds a result that is already on its way. */
  readonly cancel = (): void => {
    this.#isCanceled = true;
    this.abandon();
  };

  abandon(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#thread.removeBlocker(this);
    this.#thread.core.scheduler.cancelAlarm(this.#alarm);
    if (this.#undo) for (const undo of this.#undo) undo();
  }

  #untilSignaled(handle: number, timedOut: () => Result): void {
    if (this.#isOver) return;
    const eventPair = this.#thread.process.handles.get(handle, EventPairObject, Rights.WAIT);
    const check = (signals: number): void => {
      if (signals & (Signals.SIGNALED | Signals.PEER_CLOSED)) this.finish(timedOut());
    };
    check(eventPair.signals);
    this.own(eventPair.observe(check));
  }
}

export function requireDeadline(deadline: Deadline): void {
  if (typeof deadline !== "object" || !deadline?.eventPair) requireTime(deadline as bigint);
}

/** A number where nanoseconds are due is nearly always milliseconds by mistake, so it is refused. */
export function requireTime(time: bigint): void {
  if (typeof time !== "bigint") {
    throw new ZxError(Status.INVALID_ARGS, `a time is a bigint of nanoseconds, not the ${typeof time} ${String(time)}`);
  }
}
