import { type Core, reportDriverError } from "./core.ts";
import type { Session } from "./session.ts";

/** Ids stay small integers, which a `Map` finds fastest. */
const ID_LIMIT = 2 ** 30;

/** The buffers of one direction that the driver has. An id is not soon reused, so a second completion is seen as one. */
export class Loans<Loan extends { readonly session: Session }> {
  readonly depth: number;
  readonly #core: Core;
  readonly #direction: "Rx" | "Tx";
  readonly #loans = new Map<number, Loan>();
  #nextId = 0;
  /** The first id that broke each rule in the current call, and how many did. */
  readonly #breaches = new Map<string, { id: number; count: number }>();

  constructor(core: Core, direction: "Rx" | "Tx", depth: number) {
    this.depth = depth;
    this.#core = core;
    this.#direction = direction;
  }

  get size(): number {
    return this.#loans.size;
  }

  get room(): number {
    return this.depth - this.#loans.size;
  }

  /** Returns the buffer's id. */
  lend(loan: Loan): number {
    let id: number;
    do {
      id = this.#nextId;
      this.#nextId = (id + 1) % ID_LIMIT;
    } while (this.#loans.has(id));
    this.#loans.set(id, loan);
    loan.session.lent++;
    return id;
  }

  /** Undefined if the driver does not have that buffer. */
  takeBack(id: number): Loan | undefined {
    const loan = this.#loans.get(id);
    if (loan) {
      this.#loans.delete(id);
      loan.session.lent--;
    } else if (id < this.#nextId) this.noteBreach(id, "a second time; a buffer is completed once");
    else this.noteBreach(id, "that the driver does not own; only a queued buffer may be completed");
    return loan;
  }

  /** For when the driver has gone. */
  takeAllBack(): Loan[] {
    return [...this.#loans.keys()].flatMap((id) => this.takeBack(id) ?? []);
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

/** Calls `send` with as many items at a time as fit in a message. */
export function inBatches<T>(items: T[], limit: number, send: (batch: T[]) => void): void {
  for (let at = 0; at < items.length; at += limit) send(items.length <= limit ? items : items.slice(at, at + limit));
}
