import type { Cancel } from "../scheduler/scheduler.ts";
import type { ThreadObject } from "./thread.ts";

interface Waiter {
  readonly thread: ThreadObject;
  readonly wake: () => void;
  address: number;
}

interface Futex {
  /** Oldest first. */
  readonly waiters: Set<Waiter>;
  /** The thread that holds the lock, if its waiters have said. */
  owner: ThreadObject | undefined;
}

/** One process's futexes, by address. A futex exists while a thread waits on it. */
export class FutexTable {
  readonly #futexes = new Map<number, Futex>();

  ownerOf(address: number): ThreadObject | undefined {
    const owner = this.#futexes.get(address)?.owner;
    return owner?.isDead ? undefined : owner;
  }

  /** The futex that `thread` waits on, which a requeue changes. */
  addressAwaitedBy(thread: ThreadObject): number | undefined {
    const all = [...this.#futexes.values()].flatMap(({ waiters }) => [...waiters]);
    return all.find((waiter) => waiter.thread === thread)?.address;
  }

  wait(address: number, thread: ThreadObject, owner: ThreadObject | undefined, wake: () => void): Cancel {
    const waiter = { thread, wake, address };
    this.#add(waiter, owner);
    return () => this.#remove(waiter);
  }

  /** With `passesOwnership`, the thread that is woken owns the futex. Otherwise nobody does. */
  wake(address: number, count: number, passesOwnership = false): void {
    const woken = this.#take(address, count);
    const futex = this.#futexes.get(address);
    if (futex) futex.owner = passesOwnership ? woken[0]?.thread : undefined;
    for (const { wake } of woken) wake();
  }

  requeue(from: number, count: number, to: number, owner: ThreadObject | undefined): void {
    for (const waiter of this.#take(from, count)) {
      waiter.address = to;
      this.#add(waiter, owner);
    }
  }

  #take(address: number, count: number): Waiter[] {
    const taken = [...(this.#futexes.get(address)?.waiters ?? [])].slice(0, count);
    for (const waiter of taken) this.#remove(waiter);
    return taken;
  }

  #add(waiter: Waiter, owner: ThreadObject | undefined): void {
    const waiters = this.#futexes.get(waiter.address)?.waiters ?? new Set();
    this.#futexes.set(waiter.address, { waiters: waiters.add(waiter), owner });
  }

  #remove(waiter: Waiter): void {
    const waiters = this.#futexes.get(waiter.address)?.waiters;
    if (waiters?.delete(waiter) && waiters.size === 0) this.#futexes.delete(waiter.address);
  }
}
