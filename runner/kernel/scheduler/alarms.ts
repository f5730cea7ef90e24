export interface Alarm {
  readonly deadline: bigint;
  readonly ring: () => void;
  /** A background alarm rings if time gets that far, but is no reason for time to pass. */
  readonly background: boolean;
  /** The deadline as a float, which settles nearly every comparison faster than the bigint. */
  readonly roughly: number;
  readonly sequence: number;
  /** Its place in the heap, or -1 once it has left. */
  index: number;
}

/** Pending deadlines in a binary heap. Equal deadlines ring in the order they were set. */
export class Alarms {
  readonly #heap: Alarm[] = [];
  #sequence = 0;
  #foreground = 0;

  get first(): Alarm | undefined {
    return this.#heap[0];
  }

  get anyForeground(): boolean {
    return this.#foreground > 0;
  }

  add(deadline: bigint, ring: () => void, background: boolean): Alarm {
    const alarm = { deadline, ring, background, roughly: Number(deadline), sequence: this.#sequence++, index: -1 };
    if (!background) this.#foreground++;
    this.#settle(alarm, this.#heap.length);
    return alarm;
  }

  remove(alarm: Alarm): void {
    const { index } = alarm;
    if (index < 0) return;
    if (!alarm.background) this.#foreground--;
    alarm.index = -1;
    const last = this.#heap.pop();
    if (last && last !== alarm) this.#settle(last, index);
  }

  /** Puts `alarm` in the hole at `start`, and moves it up or down to its place. */
  #settle(alarm: Alarm, start: number): void {
    const heap = this.#heap;
    let hole = start;
    while (hole > 0) {
      const parent = heap[(hole - 1) >> 1] as Alarm;
      if (!isBefore(alarm, parent)) break;
      hole = this.#move(parent, hole);
    }
    for (let left = 2 * hole + 1; left < heap.length; left = 2 * hole + 1) {
      let child = heap[left] as Alarm;
      if (left + 1 < heap.length && isBefore(heap[left + 1] as Alarm, child)) child = heap[left + 1] as Alarm;
      if (!isBefore(child, alarm)) break;
      hole = this.#move(child, hole);
    }
    this.#move(alarm, hole);
  }

  /** Returns the place that `alarm` left. */
  #move(alarm: Alarm, to: number): number {
    const from = alarm.index;
    this.#heap[to] = alarm;
    alarm.index = to;
    return from;
  }
}

function isBefore(a: Alarm, b: Alarm): boolean {
  if (a.roughly !== b.roughly) return a.roughly < b.roughly;
  return a.deadline === b.deadline ? a.sequence < b.sequence : a.deadline < b.deadline;
}
