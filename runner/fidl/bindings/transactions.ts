/**
 * Calls in flight, by txid. A txid is a slot's number and is reused once its reply has come, so it stays far below the
 * ids that the kernel's own calls take. A `Map` would reallocate its table on nearly every call.
 */
export class Transactions<Call> {
  // Slot 0 is never used: that txid marks an event.
  #slots: (Call | undefined)[] = [undefined];
  #free: number[] = [];

  get size(): number {
    return this.#slots.length - 1 - this.#free.length;
  }

  /** The txid that the next `add` will give its call. */
  get nextTxid(): number {
    return this.#free.at(-1) ?? this.#slots.length;
  }

  add(call: Call): void {
    this.#slots[this.#free.pop() ?? this.#slots.length] = call;
  }

  get(txid: number): Call | undefined {
    return this.#slots[txid];
  }

  delete(txid: number): void {
    this.#slots[txid] = undefined;
    this.#free.push(txid);
  }

  values(): Call[] {
    return this.#slots.filter((call) => call !== undefined);
  }

  clear(): void {
    this.#slots = [undefined];
    this.#free = [];
  }
}
