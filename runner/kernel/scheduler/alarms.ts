import { Heap, type HeapId } from "../heap.ts";

const NOT_PENDING: HeapId = -1;

/** Something that is to happen at a deadline. */
export abstract class Pending {
  // While it is pending, only the `Alarms` that it is in changes these.
  heapId = NOT_PENDING;
  sequence = 0;
  /** A background alarm rings if time gets that far, but is no reason for time to pass. */
  background = false;

  get isPending(): boolean {
    return this.heapId !== NOT_PENDING;
  }
}

/** Pending deadlines. Equal ones ring in the order they were set, unless `compare` can tell them apart. */
export class Alarms<Item extends Pending> {
  readonly #heap: Heap<Item>;
  #sequence = 0;
  #foreground = 0;

  constructor(compare: (a: Item, b: Item) => number = () => 0) {
    this.#heap = new Heap((a, b) => (compare(a, b) || a.sequence - b.sequence) < 0);
  }

  get size(): number {
    return this.#heap.size;
  }

  get first(): Item | undefined {
    return this.#heap.peek();
  }

  get firstDeadline(): number | undefined {
    return this.#heap.firstKey;
  }

  get anyForeground(): boolean {
    return this.#foreground > 0;
  }

  add(deadline: number, item: Item): void {
    item.sequence = this.#sequence++;
    item.heapId = this.#heap.push(deadline, item);
    if (!item.background) this.#foreground++;
  }

  /** It keeps its place among those of the same deadline. */
  setBackground(item: Item, background: boolean): void {
    if (item.isPending && item.background !== background) this.#foreground += background ? -1 : 1;
    item.background = background;
  }

  /** False if it had gone already. */
  remove(item: Item): boolean {
    if (!item.isPending) return false;
    this.#heap.remove(item.heapId);
    item.heapId = NOT_PENDING;
    if (!item.background) this.#foreground--;
    return true;
  }
}

/** A deadline of the scheduler's own, exact to the nanosecond. */
export class Alarm extends Pending {
  readonly deadline: bigint;
  readonly ring: () => void;

  /** As floats, two deadlines that differ in their last digits can be equal. */
  static compare(a: Alarm, b: Alarm): number {
    return Number(a.deadline - b.deadline);
  }

  constructor(deadline: bigint, ring: () => void, background: boolean) {
    super();
    this.deadline = deadline;
    this.ring = ring;
    this.background = background;
  }
}
