/** Identifies an item while it is in its heap. It is reused once the item is removed. */
export type HeapId = number;

/** Typed arrays this small are as cheap to make as plain ones. */
const FIRST_CAPACITY = 8;

/**
 * A priority queue from which any item can be removed. Sifting moves only numbers, and each node has four children, so
 * that even a large heap is sifted within a few cache lines. `isBefore` is asked only about items whose keys are equal.
 */
export class Heap<T> {
  // By index in the heap. Past its end, `#ids` has those that are not in use.
  #keys = new Float64Array(FIRST_CAPACITY);
  #ids = new Int32Array(FIRST_CAPACITY);
  // By id.
  #indexes = new Int32Array(FIRST_CAPACITY);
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
    return this.size > 0 ? this.#items[this.#ids[0] as HeapId] : undefined;
  }

  push(key: number, item: T): HeapId {
    const end = this.#size++;
    if (end === this.#keys.length) this.#grow();
    const id = end < this.#items.length ? (this.#ids[end] as HeapId) : end;
    this.#items[id] = item;
    this.#siftUp(end, key, id);
    return id;
  }

  shift(): T | undefined {
    const first = this.peek();
    if (this.size > 0) this.remove(this.#ids[0] as HeapId);
    return first;
  }

  remove(id: HeapId): void {
    const end = --this.#size;
    const last = this.#ids[end] as HeapId;
    // The last one fills the hole. It most likely belongs at the bottom, so the hole sinks there first.
    if (last !== id) this.#siftUp(this.#sink(this.#indexes[id] as number), this.#keys[end] as number, last);
    this.#ids[end] = id;
    this.#items[id] = undefined;
  }

  #grow(): void {
    const capacity = 4 * this.#keys.length;
    this.#keys = copiedTo(new Float64Array(capacity), this.#keys);
    this.#ids = copiedTo(new Int32Array(capacity), this.#ids);
    this.#indexes = copiedTo(new Int32Array(capacity), this.#indexes);
  }

  #sink(start: number): number {
    const keys = this.#keys;
    const ids = this.#ids;
    const size = this.#size;
    let hole = start;
    for (let firstChild = 4 * hole + 1; firstChild < size; firstChild = 4 * hole + 1) {
      let least = firstChild;
      for (let child = firstChild + 1; child < firstChild + 4 && child < size; child++) {
        if (this.#precedes(keys[child] as number, ids[child] as HeapId, least)) least = child;
      }
      this.#put(hole, keys[least] as number, ids[least] as HeapId);
      hole = least;
    }
    return hole;
  }

  #siftUp(start: number, key: number, id: HeapId): void {
    let hole = start;
    while (hole > 0) {
      const parent = (hole - 1) >> 2;
      if (!this.#precedes(key, id, parent)) break;
      this.#put(hole, this.#keys[parent] as number, this.#ids[parent] as HeapId);
      hole = parent;
    }
    this.#put(hole, key, id);
  }

  #put(index: number, key: number, id: HeapId): void {
    this.#keys[index] = key;
    this.#ids[index] = id;
    this.#indexes[id] = index;
  }

  #precedes(key: number, id: HeapId, index: number): boolean {
    const other = this.#keys[index] as number;
    if (key !== other) return key < other;
    return this.#isBefore(this.#items[id] as T, this.#items[this.#ids[index] as HeapId] as T);
  }
}

function copiedTo<List extends Float64Array | Int32Array>(larger: List, list: List): List {
  larger.set(list);
  return larger;
}
