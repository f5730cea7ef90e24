import { Heap } from "../heap.ts";

export interface Alarm<Deadline = bigint, Ring = () => void> {
  readonly deadline: Deadline;
  readonly sequence: number;
  /** A background alarm rings if time gets that far, but is no reason for time to pass. */
  readonly background: boolean;
  /** Undefined once it has rung or been removed. */
  ring: Ring | undefined;
}

/** Pending deadlines. Equal ones ring in the order they were set. */
export class Alarms<Deadline extends bigint | number = bigint, Ring = () => void> {
  // The key is the deadline as a float, so two that differ in their last digits can still tie.
  readonly #heap = new Heap<Alarm<Deadline, Ring>>((a, b) =>
    a.deadline === b.deadline ? a.sequence < b.sequence : a.deadline < b.deadline,
  );
  #sequence = 0;
  #pending = 0;
  #foreground = 0;

  get first(): Alarm<Deadline, Ring> | undefined {
    const heap = this.#heap;
    while (heap.size > 0 && !heap.peek()?.ring) heap.shift();
    return heap.peek();
  }

  get anyForeground(): boolean {
    return this.#foreground > 0;
  }

  add(deadline: Deadline, ring: Ring, background: boolean): Alarm<Deadline, Ring> {
    const alarm = { deadline, sequence: this.#sequence++, background, ring };
    if (this.#heap.size > 2 * this.#pending + 64) this.#heap.retain((each) => each.ring !== undefined);
    this.#heap.push(Number(deadline), alarm);
    this.#pending++;
    if (!background) this.#foreground++;
    return alarm;
  }

  /** Returns what it would have rung, unless it has gone already. */
  remove(alarm: Alarm<Deadline, Ring>): Ring | undefined {
    const { ring } = alarm;
    if (!ring) return undefined;
    alarm.ring = undefined;
    this.#pending--;
    if (!alarm.background) this.#foreground--;
    return ring;
  }
}
