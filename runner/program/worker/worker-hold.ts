import type { Cancel, HoldKind, Scheduler } from "../../kernel/index.ts";

const STRONGEST_FIRST: readonly HoldKind[] = ["work", "paced"];

/**
 * Holds the scheduler while a worker runs a turn or has host I/O. The hold is released while the worker is halted
 * (blocked, or paused in an exception), since it can finish nothing then, and may be waiting for time to pass.
 */
export class WorkerHold {
  readonly #scheduler: Pick<Scheduler, "hold">;
  readonly #hostIo = { work: 0, paced: 0 };
  #isInTurn = false;
  #halts = 0;
  #kind: HoldKind | undefined;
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
  addHostIo(kind: HoldKind): Cancel {
    const change = (by: number): void => {
      this.#hostIo[kind] += by;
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

  #refresh(): void {
    const needed = this.#isInTurn ? "work" : STRONGEST_FIRST.find((each) => this.#hostIo[each] > 0);
    const kind = this.isHalted ? undefined : needed;
    if (kind === this.#kind) return;
    this.#kind = kind;
    this.#release?.();
    this.#release = kind && this.#scheduler.hold(kind);
  }
}
