/** A first-in, first-out queue in a ring, since `Array.shift` is linear on long arrays. */
export class Queue<T> {
  #ring: (T | undefined)[] = [undefined, undefined];
  #head = 0;
  #size = 0;

  get size(): number {
    return this.#size;
  }

  push(item: T): void {
    if (this.#size === this.#ring.length) this.#grow();
    this.#ring[this.#slot(this.#size++)] = item;
  }

  peek(): T | undefined {
    return this.#ring[this.#head];
  }

  at(index: number): T | undefined {
    return index < this.#size ? this.#ring[this.#slot(index)] : undefined;
  }

  shift(): T | undefined {
    if (this.#size === 0) return undefined;
    const item = this.#ring[this.#head];
    this.#ring[this.#head] = undefined;
    this.#head = this.#slot(1);
    this.#size--;
    return item;
  }

  drain(): T[] {
    const items: T[] = [];
    while (this.#size > 0) items.push(this.shift() as T);
    return items;
  }

  #slot(index: number): number {
    return (this.#head + index) & (this.#ring.length - 1);
  }

  #grow(): void {
    const ring = this.#ring;
    this.#ring = [...ring.slice(this.#head), ...ring.slice(0, this.#head), ...ring.map(() => undefined)];
    this.#head = 0;
  }
}
