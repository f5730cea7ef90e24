import { AsyncResource } from "node:async_hooks";
import { INFINITE } from "../constants.ts";
import { Queue } from "../queue.ts";
import { Alarm, Alarms } from "./alarms.ts";
import { KernelClock, type TimeMode } from "./clock.ts";
import { host } from "./host.ts";
import { Random, ShuffledQueue } from "./random.ts";

export type Task = () => void;
export type Cancel = () => void;

/**
 * How work that the scheduler cannot see holds a kernel back. Under each, the kernel is not idle.
 * - `work` ends by itself, such as a file read. Virtual time stands still.
 * - `paced` may never end, such as a child process. Virtual time passes no faster than real time.
 */
export type HoldKind = "work" | "paced";

export interface SchedulerOptions {
  /** Default `real`. */
  readonly time?: TimeMode | undefined;
  /** With a seed, runnable tasks take turns in an order drawn from it. Without one, in the order they became ready. */
  readonly seed?: number | undefined;
}

/** Immediates that are queued together run in one pass of Node's event loop. A batch doubles while work lasts. */
const [MIN_BATCH, MAX_BATCH] = [4, 256];
/** How long all turns wait for one piece of host work. It may itself be waiting for a later turn. */
const LONGEST_PAUSE_MS = 1000;
const LONGEST_HOST_TIMEOUT_MS = 2 ** 31 - 1;

/**
 * Runs everything in a kernel, one task a turn, and owns time.
 *
 * Each turn is an immediate, and Node runs all ticks and promise jobs between two immediates. So when a turn starts,
 * everything that the last one started has run.
 */
export class Scheduler {
  readonly clock: KernelClock;
  readonly seed: number | undefined;
  readonly random: Random;
  /** How many turns have been taken. */
  steps = 0;
  readonly #ready: Queue<Task> | ShuffledQueue<Task>;
  readonly #alarms = new Alarms(Alarm.compare);
  /** Turns start in the context that made the scheduler, not in that of whoever woke it. */
  readonly #context = new AsyncResource("Scheduler");
  #idleWaiters: (() => void)[] = [];
  readonly #restWaiters = new Set<{ readonly latest: number; resolve(): void }>();
  #isAwake = false;
  #batchSize = MIN_BATCH;
  #queuedTurns = 0;
  readonly #holds: Record<HoldKind, number> = { work: 0, paced: 0 };
  /** The alarm that virtual time is moving towards at the pace of real time, and the host's time when it will arrive. */
  #paced: { readonly alarm: Alarm; readonly due: bigint } | undefined;
  #pauses = 0;
  /** Turns that came up during a pause. They are taken after it, so that its length does not change the run. */
  #postponedTurns = 0;
  #manualLimit = 0n;
  #stepLimit = Number.POSITIVE_INFINITY;
  #onExhausted: (() => void) | undefined;
  #hostTimeout: NodeJS.Timeout | undefined;

  constructor({ time = "real", seed }: SchedulerOptions = {}) {
    this.clock = new KernelClock(time);
    this.seed = seed;
    this.random = new Random(seed ?? 0);
    this.#ready = seed === undefined ? new Queue() : new ShuffledQueue(this.random);
  }

  /** Whether `idle` would resolve with nothing more happening first. */
  get isIdle(): boolean {
    const next = this.#alarms.first;
    return !this.isWorking && this.#holds.paced === 0 && !(next && this.#willReach(next));
  }

  /** Whether work is under way that needs no time to pass: a ready task, a computing worker, loading or host I/O. */
  get isWorking(): boolean {
    return this.#ready.size + this.#holds.work + this.#pauses > 0;
  }

  get hasTasks(): boolean {
    return this.#ready.size > 0;
  }

  get nextDeadline(): bigint | undefined {
    return this.#alarms.first?.deadline;
  }

  /** Lets `steps` more turns be taken. The scheduler then calls `onExhausted`, and stands still until it is allowed more. */
  allow(steps: number, onExhausted: () => void): void {
    if (this.steps >= this.#stepLimit) this.#wake();
    this.#stepLimit = this.steps + steps;
    this.#onExhausted = onExhausted;
  }

  /** Makes manual time virtual from now on. */
  releaseClock(): void {
    this.#manualLimit = INFINITE;
    this.#wake();
  }

  /** Tasks that are ready together may run in any order, so whoever needs an order posts one at a time. */
  post(task: Task): void {
    this.#ready.push(task);
    this.#wake();
  }

  /** Calls `ring` between turns, once the clock reaches `deadline`. */
  setAlarm(deadline: bigint, ring: () => void, background = false): Alarm | undefined {
    if (deadline >= INFINITE) return undefined;
    this.#wake();
    const alarm = new Alarm(deadline, ring, background);
    this.#alarms.add(Number(deadline), alarm);
    return alarm;
  }

  cancelAlarm(alarm: Alarm | undefined): void {
    if (!alarm) return;
    this.#alarms.remove(alarm);
    this.#wake();
  }

  /** Declares work that the scheduler cannot see, such as host I/O or a busy worker, until the result is called. */
  hold(kind: HoldKind = "work"): Cancel {
    let held = true;
    this.#holds[kind]++;
    return () => {
      if (!held) return;
      held = false;
      this.#holds[kind]--;
      this.#wake();
    };
  }

  /** As `hold`, and real time stands still too. Call the result once. */
  freeze(): Cancel {
    const release = this.hold();
    this.clock.freeze();
    return () => {
      this.clock.thaw();
      release();
    };
  }

  /** Takes no turn until `work` has settled, so that however long the host takes over it, the run is the same. */
  pauseFor(work: Promise<unknown>): void {
    this.#pauses++;
    const resume = (): void => {
      if (--this.#pauses > 0) return;
      this.#queuedTurns -= this.#postponedTurns;
      this.#context.runInAsyncScope(this.#queueTurns, undefined, this.#postponedTurns);
      this.#postponedTurns = 0;
      this.#wake();
    };
    work.then(resume, resume);
  }

  /** As `pauseFor`, for a caller that wants the result. */
  pausingFor<T>(work: Promise<T>): Promise<T> {
    this.pauseFor(work);
    return work;
  }

  /** As `post`, for a task that needs the host's `work` to have ended. When that ends does not change the task's turn. */
  postAfter(work: Promise<unknown>, task: Task): void {
    let isDone = false;
    const done = work.then(() => {
      isDone = true;
    });
    this.post(() => {
      if (isDone) return task();
      let timeout: NodeJS.Timeout | undefined;
      const late = new Promise((resolve) => {
        timeout = host.setTimeout(resolve, LONGEST_PAUSE_MS);
      });
      const turn = Promise.race([done, late]).then(() => {
        host.clearTimeout(timeout);
        if (isDone) task();
        else void done.then(() => this.post(task)).finally(this.hold());
      });
      this.pauseFor(turn);
    });
  }

  /** Resolves when the work in hand is done, without waiting for any deadline, or else after `maxTurns` turns. */
  settle(maxTurns: number): Promise<void> {
    return new Promise((resolve) => {
      let turns = 0;
      const check = (): void => (this.#ready.size === 0 || ++turns > maxTurns ? resolve() : this.post(check));
      this.post(check);
    });
  }

  /** As `settle`, but it also waits for workers and host I/O. No time passes before it resolves. */
  rest(maxTurns: number): Promise<void> {
    this.#wake();
    return new Promise((resolve) => this.#restWaiters.add({ latest: this.steps + maxTurns, resolve }));
  }

  /** Resolves when nothing more can happen by itself: no task, no hold, and no alarm that time will reach. */
  idle(): Promise<void> {
    this.#wake();
    return new Promise((resolve) => this.#idleWaiters.push(resolve));
  }

  /** On manual time, lets `duration` pass, stopping at each deadline on the way for all that it sets off. */
  async advance(duration: bigint): Promise<void> {
    const target = this.clock.now() + duration;
    if (target > this.#manualLimit) this.#manualLimit = target;
    await new Promise<void>((resolve) => this.setAlarm(target, resolve));
    await this.idle();
  }

  /** Runs one task, letting time pass first if none is ready. Returns whether anything happened. */
  step(): boolean {
    if (this.#pauses > 0 || this.steps >= this.#stepLimit) return false;
    if (this.#restWaiters.size > 0 && this.#endRests()) return true;
    const timePassed = this.#ready.size === 0 && this.#passTime();
    const task = this.#ready.shift();
    if (!task) return timePassed;
    this.steps++;
    task();
    return true;
  }

  #endRests(): boolean {
    const due = [...this.#restWaiters].filter(({ latest }) => !this.isWorking || this.steps >= latest);
    for (const waiter of due) {
      this.#restWaiters.delete(waiter);
      waiter.resolve();
    }
    return due.length > 0;
  }

  #wake(): void {
    this.#isAwake = true;
    if (this.#queuedTurns === 0) this.#context.runInAsyncScope(this.#queueTurns, undefined, this.#batchSize);
  }

  readonly #queueTurns = (count: number): void => {
    this.#queuedTurns += count;
    for (let queued = 0; queued < count; queued++) host.setImmediate(this.#turn);
  };

  readonly #turn = (): void => {
    if (!this.#isAwake) return void this.#queuedTurns--;
    if (this.#pauses > 0) return void this.#postponedTurns++;
    let progressed = true;
    try {
      // Once a batch, so that deadlines pass in a realm that is never out of work.
      const checksAlarms = this.#queuedTurns === this.#batchSize;
      progressed = (checksAlarms && this.#ringDue()) || this.step();
    } finally {
      this.#queuedTurns--;
      if (!progressed) {
        this.#isAwake = false;
        this.#batchSize = MIN_BATCH;
        this.#sleep();
      } else if (this.#queuedTurns === 0) {
        this.#batchSize = Math.min(2 * this.#batchSize, MAX_BATCH);
        this.#queueTurns(this.#batchSize);
      }
    }
  };

  #passTime(): boolean {
    const next = this.#alarms.first;
    if (!next) return false;
    if (this.#mayJumpTo(next) && this.#realTimeUntil(next) <= 0n) this.clock.jumpTo(next.deadline);
    return this.#ringDue();
  }

  #mayJumpTo(alarm: Alarm): boolean {
    return this.clock.mode !== "real" && this.#holds.work === 0 && this.#willReach(alarm);
  }

  /** How long the host must still wait before virtual time may reach `alarm`. */
  #realTimeUntil(alarm: Alarm): bigint {
    if (this.#holds.paced === 0) return 0n;
    if (this.#paced?.alarm !== alarm)
      this.#paced = { alarm, due: host.nanoseconds() + alarm.deadline - this.clock.now() };
    return this.#paced.due - host.nanoseconds();
  }

  #willReach(alarm: Alarm): boolean {
    const isManual = this.clock.mode === "manual" && this.#manualLimit < INFINITE;
    return isManual ? alarm.deadline <= this.#manualLimit : this.#alarms.anyForeground;
  }

  #ringDue(): boolean {
    let next = this.#alarms.first;
    if (!next) return false;
    const now = this.clock.now();
    const anyDue = next.deadline <= now;
    for (; next && next.deadline <= now; next = this.#alarms.first) {
      this.#alarms.remove(next);
      next.ring();
    }
    return anyDue;
  }

  #sleep(): void {
    if (this.#pauses > 0) return;
    this.#setHostTimeout();
    if (!this.isIdle) return this.steps >= this.#stepLimit ? this.#onExhausted?.() : undefined;
    const waiters = this.#idleWaiters;
    this.#idleWaiters = [];
    for (const resolve of waiters) resolve();
  }

  /** Wakes the scheduler when the next alarm is due, if that depends on the host's time. */
  #setHostTimeout(): void {
    host.clearTimeout(this.#hostTimeout);
    const alarm = this.#alarms.first;
    if (!alarm || this.clock.isFrozen) return;
    const isPaced = this.#holds.paced > 0 && this.#mayJumpTo(alarm) && this.steps < this.#stepLimit;
    if (!isPaced && this.clock.mode !== "real") return;
    const wait = isPaced ? this.#realTimeUntil(alarm) : alarm.deadline - this.clock.now();
    const milliseconds = Math.max(0, Math.min(Math.ceil(Number(wait) / 1e6), LONGEST_HOST_TIMEOUT_MS));
    this.#hostTimeout = host.setTimeout(() => this.#wake(), milliseconds);
    if (!this.#alarms.anyForeground) this.#hostTimeout.unref();
  }
}
