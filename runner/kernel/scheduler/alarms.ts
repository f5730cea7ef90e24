import { Heap, type Ticket } from "../heap.ts";

const NOT_PENDING: Ticket = -1;

/** Something that is to happen at a deadline. */
export abstract class Pending {
  // These two belong to the `Alarms` that it is in.
  ticket = NOT_PENDING;
  sequence = 0;
  /** A background alarm rings if time gets that far, but is no reason for time to pass. Fixed while it is pending. */
  background = false;

  get isPending(): boolean {
    return this.ticket !== NOT_PENDING;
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

  get first(): Item | undefined {
    return this.#heap.peek();
  }

  get firstDeadline(): number | undefined {
    return this.#heap.firstKey;
  }

  get anyForeground(): boolean {
    return this.#foreground > 0;
  }

  /** Only for an item that is pending. */
  deadlineOf(item: Item): number {
    return this.#heap.keyOf(item.ticket);
  }

  add(deadline: number, item: Item): void {
    item.sequence = this.#sequence++;
    item.ticket = this.#heap.push(deadline, item);
    if (!item.background) this.#foreground++;
  }

  /** False if it had gone already. */
  remove(item: Item): boolean {
    if (!item.isPending) return false;
    this.#heap.remove(item.ticket);
    item.ticket = NOT_PENDING;
    if (!item.background) this.#foreground--;
    return true;
  }
}

/** The scheduler's own kind. */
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
