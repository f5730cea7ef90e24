import { Signals, type Timer, type Zx } from "realm-runner";
import { type FrameCounts, type LinkConfig, MILLION } from "./link-config.ts";

const MAX_IN_FLIGHT = 4096;

export interface CableEnds {
  /** `frame` is only valid during the call. */
  arrive(port: number, frame: Uint8Array): void;
  /** Called after each batch of delayed frames. */
  flush(): void;
}

/** Carries frames to a port in the order that they were sent, with the configured latency and loss. */
export class Cable {
  link: LinkConfig;
  readonly #zx: Zx;
  readonly #counts: FrameCounts;
  readonly #ends: CableEnds;
  readonly #timer: Timer;
  readonly #inFlight: { readonly due: bigint; readonly port: number; readonly frame: Uint8Array }[] = [];

  constructor(zx: Zx, link: LinkConfig, counts: FrameCounts, ends: CableEnds) {
    this.link = link;
    this.#zx = zx;
    this.#counts = counts;
    this.#ends = ends;
    this.#timer = zx.createTimer();
    void this.#run();
  }

  get isFull(): boolean {
    return this.#inFlight.length >= MAX_IN_FLIGHT;
  }

  carry(port: number, frame: Uint8Array): void {
    const { latency, lossPpm } = this.link;
    if (lossPpm > 0 && this.#random() < lossPpm / MILLION) this.#counts.lost++;
    else if (latency === 0n && this.#inFlight.length === 0) this.#ends.arrive(port, frame);
    else {
      this.#inFlight.push({ due: this.#zx.deadlineAfter(latency), port, frame: new Uint8Array(frame) });
      if (this.#inFlight.length === 1) this.#setTimer();
    }
  }

  /** Loses what is on its way. */
  cut(): void {
    this.#counts.lost += this.#inFlight.splice(0).length;
    this.#setTimer();
  }

  async #run(): Promise<never> {
    for (;;) {
      await this.#timer.wait(Signals.SIGNALED);
      const now = this.#zx.monotonic();
      const firstLate = this.#inFlight.findIndex(({ due }) => due > now);
      const arrived = this.#inFlight.splice(0, firstLate < 0 ? this.#inFlight.length : firstLate);
      for (const { port, frame } of arrived) this.#ends.arrive(port, frame);
      this.#ends.flush();
      this.#setTimer();
    }
  }

  #setTimer(): void {
    const [first] = this.#inFlight;
    if (first) this.#timer.set(first.due);
    else this.#timer.cancel();
  }

  /** A random number in [0, 1), from the realm's seed. */
  #random(): number {
    return Buffer.from(this.#zx.randomBytes(4)).readUInt32LE() / 2 ** 32;
  }
}
