/** Stands for an item for as long as it is in its heap, and for some other item after that. */
export type Ticket = number;

/** Typed arrays this small are as cheap to make as plain ones. */
const FIRST_CAPACITY = 8;

/**
 * A priority queue from which any item can be removed. Sifting moves only numbers, and each node has four children, so
 * that even a large heap is sifted within a few cache lines. `isBefore` is asked only about items whose keys are equal.
 */
export class Heap<T> {
  // By place in the heap. Past its end, `#tickets` has those that are not in use.
  #keys = new Float64Array(FIRST_CAPACITY);
  #tickets = new Int32Array(FIRST_CAPACITY);
  // By ticket.
  #places = new Int32Array(FIRST_CAPACITY);
  readonly #items: (T | undefined)[] = [];
  #size = 0;
  readonly #isBefore: (a: T, b: T) => boolean;

  constructor(isBefore: (a: T, b: T) => boolean = () => false) {
    this.#isBefore = isBefore;
  }

  get size(): number {
    return this.#size;
  }

  get firstKey(): number | undefined {
    return this.size > 0 ? this.#keys[0] : undefined;
  }

  peek(): T | undefined {
    return this.size > 0 ? this.#items[this.#tickets[0] as Ticket] : undefined;
  }

  push(key: number, item: T): Ticket {
    const end = this.#size++;
    if (end === this.#keys.length) this.#grow();
    const ticket = end < this.#items.length ? (this.#tickets[end] as Ticket) : end;
    this.#items[ticket] = item;
    this.#siftUp(end, key, ticket);
    return ticket;
  }

  shift(): T | undefined {
    const first = this.peek();
    if (this.size > 0) this.remove(this.#tickets[0] as Ticket);
    return first;
  }

  remove(ticket: Ticket): void {
    const end = --this.#size;
    const last = this.#tickets[end] as Ticket;
    // The last one fills the hole. It most likely belongs at the bottom, so the hole sinks there first.
    if (last !== ticket) this.#siftUp(this.#sink(this.#places[ticket] as number), this.#keys[end] as number, last);
    this.#tickets[end] = ticket;
    this.#items[ticket] = undefined;
  }

  #grow(): void {
    const capacity = 4 * this.#keys.length;
    this.#keys = copiedTo(new Float64Array(capacity), this.#keys);
    this.#tickets = copiedTo(new Int32Array(capacity), this.#tickets);
    this.#places = copiedTo(new Int32Array(capacity), this.#places);
  }

  #sink(start: number): number {
    const keys = this.#keys;
    const tickets = this.#tickets;
    const size = this.#size;
    let hole = start;
    for (let eldest = 4 * hole + 1; eldest < size; eldest = 4 * hole + 1) {
      let least = eldest;
      for (let child = eldest + 1; child < eldest + 4 && child < size; child++) {
        if (this.#precedes(keys[child] as number, tickets[child] as Ticket, least)) least = child;
      }
      this.#put(hole, keys[least] as number, tickets[least] as Ticket);
      hole = least;
    }
    return hole;
  }

  #siftUp(start: number, key: number, ticket: Ticket): void {
    let hole = start;
    while (hole > 0) {
      const parent = (hole - 1) >> 2;
      if (!this.#precedes(key, ticket, parent)) break;
      this.#put(hole, this.#keys[parent] as number, this.#tickets[parent] as Ticket);
      hole = parent;
    }
    this.#put(hole, key, ticket);
  }

  #put(place: number, key: number, ticket: Ticket): void {
    this.#keys[place] = key;
    this.#tickets[place] = ticket;
    this.#places[ticket] = place;
  }

  #precedes(key: number, ticket: Ticket, place: number): boolean {
    const other = this.#keys[place] as number;
    if (key !== other) return key < other;
    return this.#isBefore(this.#items[ticket] as T, this.#items[this.#tickets[place] as Ticket] as T);
  }
}

function copiedTo<List extends Float64Array | Int32Array>(larger: List, list: List): List {
  larger.set(list);
  return larger;
}
