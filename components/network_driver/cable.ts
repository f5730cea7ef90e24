import { Signals, type Timer, type Zx } from "realm-runner";
import { type Link, MILLION, type Tally } from "./link.ts";

const MAX_IN_FLIGHT = 4096;

export interface CableEnds {
  /** `frame` is only good during the call. */
  arrive(port: number, frame: Uint8Array): void;
  /** Follows frames that arrived after a delay. */
  flush(): void;
}

/** Carries frames to a port in the order that they were sent, late and with losses. */
export class Cable {
  link: Link;
  readonly #zx: Zx;
  readonly #tally: Tally;
  readonly #ends: CableEnds;
  readonly #timer: Timer;
  readonly #inFlight: { readonly due: bigint; readonly port: number; readonly frame: Uint8Array }[] = [];

  constructor(zx: Zx, link: Link, tally: Tally, ends: CableEnds) {
    this.link = link;
    this.#zx = zx;
    this.#tally = tally;
    this.#ends = ends;
    this.#timer = zx.createTimer();
    void this.#run();
  }

  get isFull(): boolean {
    return this.#inFlight.length >= MAX_IN_FLIGHT;
  }

  carry(port: number, frame: Uint8Array): void {
    const { latency, lossPpm } = this.link;
    if (lossPpm > 0 && this.#draw() < lossPpm / MILLION) this.#tally.lost++;
    else if (latency === 0n && this.#inFlight.length === 0) this.#ends.arrive(port, frame);
    else {
      this.#inFlight.push({ due: this.#zx.deadlineAfter(latency), port, frame: new Uint8Array(frame) });
      if (this.#inFlight.length === 1) this.#setTimer();
    }
  }

  /** Loses what is on its way. */
  cut(): void {
    this.#tally.lost += this.#inFlight.splice(0).length;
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

  /** From 0 up to 1, by the realm's seed. */
  #draw(): number {
    return Buffer.from(this.#zx.randomBytes(4)).readUInt32LE() / 2 ** 32;
  }
}
