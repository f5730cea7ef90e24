import { AsyncResource } from "node:async_hooks";
import { INFINITE } from "../constants.ts";
import { Queue } from "../queue.ts";
import { Alarm, Alarms } from "./alarms.ts";
import { KernelClock, type TimeMode } from "./clock.ts";
import { host } from "./host.ts";
import { Random, ShuffledQueue } from "./random.ts";

export type Task = () => void;
export type Cancel = () => void;

export interface SchedulerOptions {
  /** Default `real`. */
  readonly time?: TimeMode | undefined;
  /** With a seed, runnable tasks take turns in an order drawn from it. Without one, in the order they became ready. */
  readonly seed?: number | undefined;
}

/** Immediates that are queued together run in one pass of Node's event loop. A batch doubles while work lasts. */
const [MIN_BATCH, MAX_BATCH] = [4, 256];
const LONGEST_HOST_TIMEOUT_MS = 2 ** 31 - 1;

/**
 * Runs everything in a kernel, one task a turn, and owns time.
 *
 * Each turn is an immediate, and Node runs all ticks and promise jobs between two immediates. So when a turn starts,
 * everything that the last one started has run.
 */
export class Scheduler {
  readonly clock: KernelClock;
  readonly random: Random;
  /** How many turns have been taken. */
  steps = 0;
  readonly #ready: Queue<Task> | ShuffledQueue<Task>;
  readonly #alarms = new Alarms(Alarm.compare);
  /** Turns start in the context that made the scheduler, not in that of whoever woke it. */
  readonly #context = new AsyncResource("Scheduler");
  #idleWaiters: (() => void)[] = [];
  #isAwake = false;
  #batchSize = MIN_BATCH;
  #queuedTurns = 0;
  #clockHolds = 0;
  #idleHolds = 0;
  #pauses = 0;
  #manualLimit = 0n;
  #stepLimit = Number.POSITIVE_INFINITY;
  #onExhausted: (() => void) | undefined;
  #hostTimeout: NodeJS.Timeout | undefined;

  constructor({ time = "real", seed }: SchedulerOptions = {}) {
    this.clock = new KernelClock(time);
    this.random = new Random(seed ?? 0);
    this.#ready = seed === undefined ? new Queue() : new ShuffledQueue(this.random);
  }

  /** Whether `idle` would resolve with nothing more happening first. */
  get isIdle(): boolean {
    const next = this.#alarms.first;
    return this.#ready.size + this.#idleHolds + this.#pauses === 0 && !(next && this.#willReach(next));
  }

  /** Whether work is under way that needs no time to pass: a ready task, a computing worker, loading or host I/O. */
  get isWorking(): boolean {
    return this.#ready.size + this.#clockHolds + this.#pauses > 0;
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

  /**
   * Declares work that the scheduler cannot see, such as host I/O or a busy worker. Until it is released the kernel
   * is not idle, and virtual time stands still unless `stopsClock` is false.
   */
  hold({ stopsClock = true } = {}): Cancel {
    let held = true;
    this.#idleHolds++;
    if (stopsClock) this.#clockHolds++;
    return () => {
      if (!held) return;
      held = false;
      this.#idleHolds--;
      if (stopsClock) this.#clockHolds--;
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
      this.#pauses--;
      this.#wake();
    };
    work.then(resume, resume);
  }

  /** Resolves when the work in hand is done, without waiting for any deadline, or else after `maxTurns` turns. */
  settle(maxTurns: number): Promise<void> {
    return new Promise((resolve) => {
      let turns = 0;
      const check = (): void => (this.#ready.size === 0 || ++turns > maxTurns ? resolve() : this.post(check));
      this.post(check);
    });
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
    const timePassed = this.#ready.size === 0 && this.#passTime();
    const task = this.#ready.shift();
    if (!task) return timePassed;
    this.steps++;
    task();
    return true;
  }

  #wake(): void {
    this.#isAwake = true;
    if (this.#queuedTurns === 0) this.#context.runInAsyncScope(this.#queueBatch);
  }

  readonly #queueBatch = (): void => {
    for (; this.#queuedTurns < this.#batchSize; this.#queuedTurns++) host.setImmediate(this.#turn);
  };

  readonly #turn = (): void => {
    if (!this.#isAwake) return void this.#queuedTurns--;
    let progressed = true;
    try {
      // Once a batch, so that deadlines pass in a realm that is never out of work.
      const checksAlarms = this.#queuedTurns === this.#batchSize && this.#pauses === 0;
      progressed = (checksAlarms && this.#ringDue()) || this.step();
    } finally {
      this.#queuedTurns--;
      if (!progressed) {
        this.#isAwake = false;
        this.#batchSize = MIN_BATCH;
        this.#sleep();
      } else if (this.#queuedTurns === 0) {
        this.#batchSize = Math.min(2 * this.#batchSize, MAX_BATCH);
        this.#queueBatch();
      }
    }
  };

  #passTime(): boolean {
    const next = this.#alarms.first;
    if (!next) return false;
    if (this.#clockHolds === 0 && this.#willReach(next)) this.clock.jumpTo(next.deadline);
    return this.#ringDue();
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
    const next = this.#alarms.first;
    if (this.clock.mode === "real") this.#sleepUntil(next);
    if (!this.isIdle) return this.steps >= this.#stepLimit ? this.#onExhausted?.() : undefined;
    const waiters = this.#idleWaiters;
    this.#idleWaiters = [];
    for (const resolve of waiters) resolve();
  }

  #sleepUntil(alarm: Alarm | undefined): void {
    host.clearTimeout(this.#hostTimeout);
    if (!alarm || this.clock.isFrozen) return;
    const milliseconds = Math.ceil(Number(alarm.deadline - this.clock.now()) / 1e6);
    this.#hostTimeout = host.setTimeout(
      () => this.#wake(),
      Math.max(0, Math.min(milliseconds, LONGEST_HOST_TIMEOUT_MS)),
    );
    if (!this.#alarms.anyForeground) this.#hostTimeout.unref();
  }
}
