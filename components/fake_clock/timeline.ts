import { INFINITE } from "realm-runner";

const INFINITE_PAST = -INFINITE - 1n;

/** Something that is to happen at a time. */
interface Appointment<What> {
  readonly time: bigint;
  readonly what: What;
}

/** Appointments, earliest first, and in the order they were made where times are equal. */
class Agenda<What> {
  readonly #appointments: Appointment<What>[] = [];

  /** Returns its cancellation. `INFINITE` never comes. */
  add(time: bigint, what: What): () => void {
    const appointment = { time, what };
    if (time < INFINITE) this.#appointments.splice(this.#countDue(time), 0, appointment);
    return () => {
      const index = this.#appointments.indexOf(appointment, this.#countDue(time - 1n));
      if (index >= 0) this.#appointments.splice(index, 1);
    };
  }

  /** The earliest time of those that match. */
  next(matches: (what: What) => boolean = () => true): bigint | undefined {
    return this.#appointments.find(({ what }) => matches(what))?.time;
  }

  takeDue(now: bigint): What[] {
    return this.#appointments.splice(0, this.#countDue(now)).map(({ what }) => what);
  }

  #countDue(now: bigint): number {
    let [low, high] = [0, this.#appointments.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.#appointments[middle]?.time ?? INFINITE) <= now) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** One fake clock, monotonic or boot, and what is to happen on it. */
export class Timeline {
  /** Each is a function that signals a client. */
  readonly events = new Agenda<() => void>();
  /** Each is the key of a named deadline. */
  readonly deadlines = new Agenda<string>();
  now: bigint;

  constructor(now: bigint) {
    this.now = now;
  }

  /** Stops at the limits of an int64. */
  after(duration: bigint): bigint {
    const time = this.now + duration;
    return time > INFINITE ? INFINITE : time < INFINITE_PAST ? INFINITE_PAST : time;
  }
}
