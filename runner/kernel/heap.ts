/**
 * A priority queue. Keys are kept apart from the items, and each node has four children, so that even a large heap
 * is sifted within a few cache lines. `isBefore` is asked only about items whose keys are equal.
 */
export class Heap<T> {
  readonly #keys: number[] = [];
  readonly #items: T[] = [];
  readonly #isBefore: (a: T, b: T) => boolean;

  constructor(isBefore: (a: T, b: T) => boolean = () => false) {
    this.#isBefore = isBefore;
  }

  get size(): number {
    return this.#items.length;
  }

  get firstKey(): number | undefined {
    return this.#keys[0];
  }

  peek(): T | undefined {
    return this.#items[0];
  }

  push(key: number, item: T): void {
    const keys = this.#keys;
    const items = this.#items;
    let hole = items.length;
    while (hole > 0) {
      const parent = (hole - 1) >> 2;
      if (!this.#precedes(key, item, parent)) break;
      keys[hole] = keys[parent] as number;
      items[hole] = items[parent] as T;
      hole = parent;
    }
    keys[hole] = key;
    items[hole] = item;
  }

  shift(): T | undefined {
    const keys = this.#keys;
    const items = this.#items;
    const first = items[0];
    const key = keys.pop() as number;
    const item = items.pop() as T;
    const { length } = items;
    if (length === 0) return first;
    let hole = 0;
    for (let eldest = 1; eldest < length; eldest = 4 * hole + 1) {
      let least = eldest;
      for (let child = eldest + 1; child < eldest + 4 && child < length; child++) {
        if (this.#precedes(keys[child] as number, items[child] as T, least)) least = child;
      }
      if (this.#precedes(key, item, least)) break;
      keys[hole] = keys[least] as number;
      items[hole] = items[least] as T;
      hole = least;
    }
    keys[hole] = key;
    items[hole] = item;
    return first;
  }

  /** Items cannot be removed singly. Their owners mark them, skip them, and now and then sweep them out with this. */
  retain(isWanted: (item: T) => boolean): void {
    const keys = this.#keys.splice(0);
    for (const [index, item] of this.#items.splice(0).entries())
      if (isWanted(item)) this.push(keys[index] as number, item);
  }

  #precedes(key: number, item: T, index: number): boolean {
    const other = this.#keys[index] as number;
    return key < other || (key === other && this.#isBefore(item, this.#items[index] as T));
  }
}
