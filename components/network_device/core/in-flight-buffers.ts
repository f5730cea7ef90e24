import { type Core, reportDriverError } from "./core.ts";
import type { Session } from "./session.ts";

/** Ids stay small integers, which the engine does not box. */
const ID_LIMIT = 2 ** 30;

/**
 * The rx or tx buffers that the driver owns. A buffer's id is `slot + depth * n`, where n counts the slot's uses, so a
 * double completion is detected even after the slot has been reused.
 */
export class InFlightBuffers<Entry extends { readonly session: Session }> {
  readonly depth: number;
  readonly #core: Core;
  readonly #direction: "Rx" | "Tx";
  // Indexed by slot, because a `Map` by id would be the largest cost for each frame.
  readonly #entries: (Entry | undefined)[];
  readonly #latestIds: Int32Array;
  readonly #freeSlots: number[];
  /** The first id that broke each rule in the current call, and how many did. */
  readonly #violations = new Map<string, { id: number; count: number }>();

  constructor(core: Core, direction: "Rx" | "Tx", depth: number) {
    this.depth = depth;
    this.#core = core;
    this.#direction = direction;
    this.#entries = new Array(depth).fill(undefined);
    this.#latestIds = new Int32Array(depth).map((_, slot) => slot - depth);
    this.#freeSlots = [...this.#entries.keys()];
  }

  get size(): number {
    return this.depth - this.room;
  }

  get room(): number {
    return this.#freeSlots.length;
  }

  /** Returns the buffer's id. There must be room. */
  add(entry: Entry): number {
    const slot = this.#freeSlots.pop();
    if (slot === undefined) throw new RangeError("the driver already has its depth of buffers");
    const next = (this.#latestIds[slot] ?? 0) + this.depth;
    const id = next < ID_LIMIT ? next : slot;
    this.#latestIds[slot] = id;
    this.#entries[slot] = entry;
    entry.session.lent++;
    return id;
  }

  /** Undefined if the driver does not have that buffer. */
  take(id: number): Entry | undefined {
    const slot = id % this.depth;
    const latest = this.#latestIds[slot] ?? 0;
    const entry = id === latest ? this.#entries[slot] : undefined;
    if (entry) {
      this.#entries[slot] = undefined;
      this.#freeSlots.push(slot);
      entry.session.lent--;
    } else if (id <= latest) this.noteViolation(id, "a second time; a buffer is completed once");
    else this.noteViolation(id, "that the driver does not own; only a queued buffer may be completed");
    return entry;
  }

  /** For when the driver has gone. */
  takeAll(): Entry[] {
    return [...this.#latestIds].flatMap((id, slot) => (this.#entries[slot] && this.take(id)) ?? []);
  }

  noteViolation(id: number, rule: string): void {
    const violation = this.#violations.get(rule) ?? { id, count: 0 };
    violation.count++;
    this.#violations.set(rule, violation);
  }

  /** Ends a `CompleteRx` or `CompleteTx` of `count` buffers, and logs each rule that it broke once. */
  endCall(count: number): void {
    const method = `Complete${this.#direction}`;
    if (count > this.depth) {
      const limit = `${this.#direction.toLowerCase()}_depth of ${this.depth}`;
      reportDriverError(this.#core, `${method} has ${count} buffers; a call may have no more than the ${limit}`);
    }
    for (const [rule, { id, count }] of this.#violations) {
      reportDriverError(
        this.#core,
        `${method} returns buffer ${id}${count > 1 ? ` (and ${count - 1} more)` : ""} ${rule}`,
      );
    }
    if (this.#violations.size > 0) this.#violations.clear();
  }
}
