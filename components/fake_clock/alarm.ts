import { INFINITE, Signals, type Timer, type Zx } from "realm-runner";

/** One wake-up on the real clock. While it is not set it waits for nothing, so it keeps no realm from being idle. */
export class Alarm {
  readonly #zx: Zx;
  readonly #onDue: () => void;
  #timer: Timer | undefined;
  #time = INFINITE;

  constructor(zx: Zx, onDue: () => void) {
    this.#zx = zx;
    this.#onDue = onDue;
  }

  /** `INFINITE` if it is not set. */
  get time(): bigint {
    return this.#time;
  }

  set(time: bigint): void {
    if (time === this.#time) return;
    this.#time = time;
    this.#timer?.close();
    if (time >= INFINITE) return;
    this.#timer = this.#zx.createTimer();
    this.#timer.set(time);
    // It rejects only when the timer is closed, above.
    this.#timer.wait(Signals.SIGNALED).then(this.#onDue, () => {});
  }
}
