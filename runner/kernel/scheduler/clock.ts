import { host } from "./host.ts";

/**
 * - `real`: the host's time.
 * - `virtual`: jumps to the next deadline when nothing is runnable.
 * - `manual`: stands still until it is advanced.
 */
export type TimeMode = "real" | "virtual" | "manual";

/** Fixed, so that a run on virtual time repeats exactly. */
const VIRTUAL_BOOT_DATE = Date.UTC(2026, 0, 1);

/** Nanoseconds since the kernel was made. A simulated machine never sleeps, so boot time is monotonic time. */
export class KernelClock {
  readonly mode: TimeMode;
  /** UTC at monotonic time zero. */
  readonly utcOffset: bigint;
  #hostStart = host.nanoseconds();
  #freezes = 0;
  #frozenAt = 0n;
  #virtualNow = 0n;

  constructor(mode: TimeMode) {
    this.mode = mode;
    this.utcOffset = BigInt(mode === "real" ? host.utcMilliseconds() : VIRTUAL_BOOT_DATE) * 1_000_000n;
  }

  now(): bigint {
    if (this.mode !== "real") return this.#virtualNow;
    return this.#freezes > 0 ? this.#frozenAt : host.nanoseconds() - this.#hostStart;
  }

  /** The host's monotonic time when this clock read zero, for as long as the two run together. */
  get hostEpoch(): bigint | undefined {
    return this.mode === "real" && this.#freezes === 0 ? this.#hostStart : undefined;
  }

  get isFrozen(): boolean {
    return this.#freezes > 0;
  }

  /** Real time stands still until each `freeze` has had its `thaw`, and then goes on from where it stood. */
  freeze(): void {
    this.#frozenAt = this.now();
    this.#freezes++;
  }

  thaw(): void {
    if (--this.#freezes === 0) this.#hostStart = host.nanoseconds() - this.#frozenAt;
  }

  jumpTo(time: bigint): void {
    if (time > this.#virtualNow) this.#virtualNow = time;
  }
}
