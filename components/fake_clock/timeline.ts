import { INFINITE } from "realm-runner";

const INFINITE_PAST = -INFINITE - 1n;

/** Something that is to happen at a time. */
interface Entry<Value> {
  readonly time: bigint;
  readonly value: Value;
}

/** Entries sorted by time. Those with equal times stay in the order that they were added. */
class TimerQueue<Value> {
  readonly #entries: Entry<Value>[] = [];

  /** Returns a function that cancels the entry. One at `INFINITE` is never due. */
  add(time: bigint, value: Value): () => void {
    const entry = { time, value };
    if (time < INFINITE) this.#entries.splice(this.#countDue(time), 0, entry);
    return () => {
      const index = this.#entries.indexOf(entry, this.#countDue(time - 1n));
      if (index >= 0) this.#entries.splice(index, 1);
    };
  }

  /** The earliest time of those that match. */
  next(matches: (value: Value) => boolean = () => true): bigint | undefined {
    return this.#entries.find(({ value }) => matches(value))?.time;
  }

  takeDue(now: bigint): Value[] {
    return this.#entries.splice(0, this.#countDue(now)).map(({ value }) => value);
  }

  #countDue(now: bigint): number {
    let [low, high] = [0, this.#entries.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.#entries[middle]?.time ?? INFINITE) <= now) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** One fake clock, monotonic or boot, and what is to happen on it. */
export class Timeline {
  /** Each is a function that signals a client. */
  readonly events = new TimerQueue<() => void>();
  /** Each is the key of a named deadline. */
  readonly deadlines = new TimerQueue<string>();
  now: bigint;

  constructor(now: bigint) {
    this.now = now;
  }

  /** `now + duration`, saturated to an int64. */
  after(duration: bigint): bigint {
    const time = this.now + duration;
    return time > INFINITE ? INFINITE : time < INFINITE_PAST ? INFINITE_PAST : time;
  }
}
