import type { Cancel, Scheduler } from "../../kernel/index.ts";

type Load = "none" | "open" | "working";

const LETS_TIME_PASS = { stopsClock: false };

/**
 * Holds the scheduler while a worker runs a turn or has host I/O. The hold is released while the worker is halted
 * (blocked, or paused in an exception), since it can finish nothing then, and may be waiting for time to pass.
 */
export class WorkerHold {
  readonly #scheduler: Pick<Scheduler, "hold">;
  readonly #hostIo = { open: 0, working: 0 };
  #isInTurn = false;
  #halts = 0;
  #load: Load = "none";
  #release: Cancel | undefined;

  constructor(scheduler: Pick<Scheduler, "hold">) {
    this.#scheduler = scheduler;
  }

  get isHalted(): boolean {
    return this.#halts > 0;
  }

  get isComputing(): boolean {
    return this.#isInTurn && !this.isHalted;
  }

  setInTurn(isInTurn: boolean): void {
    this.#isInTurn = isInTurn;
    this.#refresh();
  }

  /** As the scheduler's `hold`. Call the result once. */
  addHostIo(stopsClock: boolean): Cancel {
    const change = (by: number): void => {
      this.#hostIo[stopsClock ? "working" : "open"] += by;
      this.#refresh();
    };
    change(1);
    return () => change(-1);
  }

  /** It is halted until each `halt` has had its `resume`. */
  halt(): void {
    this.#halts++;
    this.#refresh();
  }

  resume(): void {
    this.#halts--;
    this.#refresh();
  }

  #currentLoad(): Load {
    if (this.isHalted) return "none";
    if (this.#isInTurn || this.#hostIo.working > 0) return "working";
    return this.#hostIo.open > 0 ? "open" : "none";
  }

  #refresh(): void {
    const load = this.#currentLoad();
    if (load === this.#load) return;
    this.#load = load;
    this.#release?.();
    this.#release = load === "none" ? undefined : this.#scheduler.hold(load === "open" ? LETS_TIME_PASS : undefined);
  }
}
