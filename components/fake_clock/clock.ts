import { type EventPair, INFINITE, type Zx } from "realm-runner";
import { DeadlineEventType } from "realm-runner/fidl/fuchsia.testing";
import type { DeadlineId } from "realm-runner/fidl/fuchsia.testing.deadline";
import { Alarm } from "./alarm.ts";
import { Events } from "./events.ts";
import { distanceOf, fewestSteps, type StepSize } from "./increment.ts";
import { keyOf, StopPoints } from "./stop-points.ts";
import { Timeline } from "./timeline.ts";

const MILLISECOND = 1_000_000n;

interface FreeRun {
  /** The real time between ticks. */
  readonly period: bigint;
  readonly size: StepSize;
  /** The real time of the last tick that has been applied, or else of the start. */
  lastTick: bigint;
}

/**
 * The state that all connections share. A free-running clock has no timer for each tick. It applies the elapsed ticks
 * before each request, and sets one alarm for the first tick that could signal a client.
 */
export class Clock {
  readonly monotonic: Timeline;
  readonly boot: Timeline;
  readonly events: Events;
  readonly #zx: Zx;
  readonly #alarm: Alarm;
  readonly #onSet: StopPoints;
  readonly #onExpired: StopPoints;
  readonly #ignored = new Set<string>();
  #run: FreeRun | undefined;

  constructor(zx: Zx) {
    const refresh = (): void => this.upToDate(() => {});
    this.#zx = zx;
    this.monotonic = new Timeline(zx.monotonic());
    this.boot = new Timeline(zx.boot());
    this.events = new Events(refresh);
    this.#alarm = new Alarm(zx, refresh);
    this.#onSet = new StopPoints(refresh);
    this.#onExpired = new StopPoints(refresh);
    this.resume(MILLISECOND, { least: MILLISECOND, most: MILLISECOND });
  }

  get isRunning(): boolean {
    return this.#run !== undefined;
  }

  /** Applies the elapsed ticks, runs `action`, and resets the alarm. Use the other members only inside `action`. */
  upToDate<Result>(action: () => Result): Result {
    this.#catchUp();
    const result = action();
    this.#setAlarm();
    return result;
  }

  pause(): void {
    this.#run = undefined;
  }

  resume(period: bigint, size: StepSize): void {
    this.#run = { period, size, lastTick: this.#zx.monotonic() };
  }

  /** Applies `count` steps at once. The caller ensures that nothing is due before the last of them. */
  advance(size: StepSize, count = 1n): void {
    const distance = distanceOf(this.#zx, size, count);
    this.#step([this.monotonic, this.boot], distance);
  }

  suspendFor(duration: bigint): void {
    this.#step([this.boot], duration);
  }

  createDeadline(timeline: Timeline, id: DeadlineId, duration: bigint): bigint {
    const key = keyOf(id);
    const time = this.#ignored.has(key) ? INFINITE : timeline.after(duration);
    if (this.#onSet.fire(key)) this.pause();
    // A deadline that is already due expires now, and not at the next step.
    if (time > timeline.now || time === INFINITE) timeline.deadlines.add(time, key);
    else if (this.#onExpired.fire(key)) this.pause();
    return time;
  }

  ignore(id: DeadlineId): void {
    this.#ignored.add(keyOf(id));
  }

  /** Takes ownership of `end` and returns true, unless there is such a stop point already. */
  addStopPoint(id: DeadlineId, type: DeadlineEventType, end: EventPair): boolean {
    return (type === DeadlineEventType.SET ? this.#onSet : this.#onExpired).add(keyOf(id), end);
  }

  #step(moved: readonly Timeline[], distance: bigint): void {
    for (const timeline of moved) timeline.now = timeline.after(distance);
    for (const { events, now } of moved) for (const fire of events.takeDue(now)) fire();
    for (const { deadlines, now } of moved) {
      for (const key of deadlines.takeDue(now)) if (this.#onExpired.fire(key)) this.pause();
    }
  }

  #catchUp(): void {
    const run = this.#run;
    if (!run) return;
    const now = this.#zx.monotonic();
    // Ticks that the host was too busy to take are not made up.
    const isLate = now - this.#alarm.time >= run.period;
    let elapsed = ((isLate ? this.#alarm.time : now) - run.lastTick) / run.period;
    run.lastTick = isLate ? now : run.lastTick + elapsed * run.period;
    while (elapsed > 0n && this.isRunning) {
      const ticks = this.#ticksToNext(run, () => true, elapsed);
      this.advance(run.size, ticks);
      elapsed -= ticks;
    }
  }

  #setAlarm(): void {
    const run = this.#run;
    const isAwaited = (key: string): boolean => this.#onExpired.has(key);
    const ticks = run && this.#ticksToNext(run, this.#onExpired.isEmpty ? undefined : isAwaited, INFINITE);
    const time = run && ticks ? run.lastTick + ticks * run.period : INFINITE;
    this.#alarm.set(time < INFINITE ? time : INFINITE);
  }

  /** The fewest ticks, up to `limit`, that could reach an event, or a deadline that `counts`. */
  #ticksToNext({ size }: FreeRun, counts: ((key: string) => boolean) | undefined, limit: bigint): bigint {
    let fewest = limit;
    for (const { events, deadlines, now } of [this.monotonic, this.boot]) {
      for (const time of [events.next(), counts && deadlines.next(counts)]) {
        const ticks = time === undefined ? undefined : fewestSteps(size, time - now);
        if (ticks !== undefined && ticks < fewest) fewest = ticks;
      }
    }
    return fewest;
  }
}
