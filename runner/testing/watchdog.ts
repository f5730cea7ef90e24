import { isHostBusy, unwatched } from "../host/index.ts";
import { host, type Scheduler, type Waiter } from "../kernel/index.ts";
import { describeStuck, type Realm } from "../realm/index.ts";
import { withCommas } from "../source/index.ts";

export const DEFAULT_STEP_BUDGET = 1_000_000;

/** Long enough for what the host was already about to do, and too short to notice. */
const GRACE_MS = 15;

/** Ends a test's waits when they can never be answered: the realm is stuck, or it never comes to rest. */
export class Watchdog {
  readonly #realm: Realm;
  readonly #scheduler: Scheduler;
  readonly #waiters: ReadonlySet<Waiter>;
  readonly #budget: number;
  readonly #errorOf: (summary: string) => Error;
  #isWatching = false;
  #isStopped = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(realm: Realm, waiters: ReadonlySet<Waiter>, budget: number, errorOf: (summary: string) => Error) {
    this.#realm = realm;
    this.#scheduler = realm.kernel.scheduler;
    this.#waiters = waiters;
    this.#budget = this.#scheduler.clock.mode === "real" ? Number.POSITIVE_INFINITY : budget;
    this.#errorOf = errorOf;
    this.#scheduler.allow(this.#budget, this.#onExhausted);
  }

  /** The test has begun to wait for something. */
  noteWait(): void {
    if (this.#isStopped) return;
    this.#scheduler.allow(this.#budget, this.#onExhausted);
    this.#watch();
  }

  stop(): void {
    this.#isStopped = true;
    host.clearTimeout(this.#timer);
  }

  #watch(): void {
    if (this.#isWatching) return;
    this.#isWatching = true;
    host.clearTimeout(this.#timer);
    void this.#scheduler.idle().then(() => {
      this.#isWatching = false;
      if (!this.#isStopped && this.#testWaits().length > 0) this.#lookAgainSoon();
    });
  }

  #lookAgainSoon(): void {
    const { steps } = this.#scheduler;
    const look = (): void => {
      if (this.#scheduler.steps !== steps || !this.#scheduler.isIdle) this.#watch();
      else if (isHostBusy()) this.#lookAgainSoon();
      else void this.#failAsStuck(steps);
    };
    this.#timer = unwatched(host.setTimeout(look, GRACE_MS));
  }

  async #failAsStuck(steps: number): Promise<void> {
    const activities = await this.#realm.activities();
    if (this.#isWatching || this.#isStopped) return;
    if (this.#scheduler.steps !== steps) return this.#watch();
    if (activities.some(({ waitsForHost }) => waitsForHost)) return this.#watch();
    const lines = [
      ...this.#testWaits().map((wait) => `the test waits for ${wait}`),
      ...activities.filter(({ isDueToReturn, waits }) => isDueToReturn || waits.length > 0).map(describeStuck),
    ];
    const next = this.#scheduler.nextDeadline;
    if (next !== undefined && this.#scheduler.clock.mode === "manual") {
      lines.push(
        `time is manual, and the next deadline is ${next - this.#scheduler.clock.now()} ns away: call realm.advance`,
      );
    }
    this.#fail(["nothing more can happen in the realm, so this wait would never end:", ...new Set(lines)].join("\n  "));
  }

  readonly #onExhausted = (): void => {
    const seconds = Number(this.#scheduler.clock.now()) / 1e9;
    const lines = [
      `the realm has not come to rest within its step budget of ${withCommas(this.#budget)} turns, at ${seconds} s of its time:`,
      ...this.#testWaits().map((wait) => `the test waits for ${wait}`),
      "components may be keeping each other busy; if their work does end, raise stepBudget",
      ...(this.#scheduler.clock.mode === "virtual"
        ? ['or a repeating timer keeps virtual time moving for ever: use { time: "manual" }']
        : []),
    ];
    this.#fail(lines.join("\n  "));
  };

  #testWaits(): string[] {
    return [...this.#waiters].flatMap((waiter) => waiter.describe());
  }

  #fail(summary: string): void {
    if (this.#testWaits().length === 0) return;
    const error = this.#errorOf(summary);
    for (const waiter of this.#waiters) waiter.fail(error);
  }
}
