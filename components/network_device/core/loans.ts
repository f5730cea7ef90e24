import { type Core, reportDriverError } from "./core.ts";
import type { Session } from "./session.ts";

/** Ids stay small integers, which the engine does not box. */
const ID_LIMIT = 2 ** 30;

/**
 * The buffers of one direction that the driver has. An id is a slot's number plus a multiple of the depth that rises
 * with each use, so a second completion is seen as one even when the slot has been lent again.
 */
export class Loans<Loan extends { readonly session: Session }> {
  readonly depth: number;
  readonly #core: Core;
  readonly #direction: "Rx" | "Tx";
  // By slot. A `Map` by id was the largest cost in a frame's journey.
  readonly #loans: (Loan | undefined)[];
  readonly #latestIds: Int32Array;
  readonly #freeSlots: number[];
  /** The first id that broke each rule in the current call, and how many did. */
  readonly #breaches = new Map<string, { id: number; count: number }>();

  constructor(core: Core, direction: "Rx" | "Tx", depth: number) {
    this.depth = depth;
    this.#core = core;
    this.#direction = direction;
    this.#loans = new Array(depth).fill(undefined);
    this.#latestIds = new Int32Array(depth).map((_, slot) => slot - depth);
    this.#freeSlots = [...this.#loans.keys()];
  }

  get size(): number {
    return this.depth - this.room;
  }

  get room(): number {
    return this.#freeSlots.length;
  }

  /** Returns the buffer's id. There must be room. */
  lend(loan: Loan): number {
    const slot = this.#freeSlots.pop();
    if (slot === undefined) throw new RangeError("the driver already has its depth of buffers");
    const next = (this.#latestIds[slot] ?? 0) + this.depth;
    const id = next < ID_LIMIT ? next : slot;
    this.#latestIds[slot] = id;
    this.#loans[slot] = loan;
    loan.session.lent++;
    return id;
  }

  /** Undefined if the driver does not have that buffer. */
  takeBack(id: number): Loan | undefined {
    const slot = id % this.depth;
    const latest = this.#latestIds[slot] ?? 0;
    const loan = id === latest ? this.#loans[slot] : undefined;
    if (loan) {
      this.#loans[slot] = undefined;
      this.#freeSlots.push(slot);
      loan.session.lent--;
    } else if (id <= latest) this.noteBreach(id, "a second time; a buffer is completed once");
    else this.noteBreach(id, "that the driver does not own; only a queued buffer may be completed");
    return loan;
  }

  /** For when the driver has gone. */
  takeAllBack(): Loan[] {
    return [...this.#latestIds].flatMap((id, slot) => (this.#loans[slot] && this.takeBack(id)) ?? []);
  }

  noteBreach(id: number, rule: string): void {
    const breach = this.#breaches.get(rule) ?? { id, count: 0 };
    breach.count++;
    this.#breaches.set(rule, breach);
  }

  /** Reports each rule that a call of `count` completions broke, once. */
  endCall(count: number): void {
    const method = `Complete${this.#direction}`;
    if (count > this.depth) {
      const limit = `${this.#direction.toLowerCase()}_depth of ${this.depth}`;
      reportDriverError(this.#core, `${method} has ${count} buffers; a call may have no more than the ${limit}`);
    }
    for (const [rule, { id, count }] of this.#breaches) {
      reportDriverError(
        this.#core,
        `${method} returns buffer ${id}${count > 1 ? ` (and ${count - 1} more)` : ""} ${rule}`,
      );
    }
    if (this.#breaches.size > 0) this.#breaches.clear();
  }
}
