/** One round of some work. It may return the milliseconds that count, to leave out its own set-up. */
export type Round = () => unknown;

/** Runs the contenders in turn, after one warm-up round, and gives each one's median milliseconds. */
export async function race<Name extends string>(
  contenders: Record<Name, Round>,
  rounds = 7,
): Promise<Record<Name, number>> {
  const lanes = Object.entries<Round>(contenders).map(([name, run]) => ({ name, run, times: [] as number[] }));
  for (let round = 0; round <= rounds; round++) {
    for (const { run, times } of lanes) {
      const start = performance.now();
      const own = await run();
      if (round > 0) times.push(typeof own === "number" ? own : performance.now() - start);
    }
  }
  return Object.fromEntries(lanes.map(({ name, times }) => [name, median(times)])) as Record<Name, number>;
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}

/** Prints a ratio beside its target, with the figures that it came from. */
export function report(
  work: string,
  ratio: number,
  target: { atLeast: number } | { atMost: number },
  detail: string,
): void {
  const [holds, bound] =
    "atLeast" in target
      ? [ratio >= target.atLeast, `at least ${target.atLeast}`]
      : [ratio <= target.atMost, `at most ${target.atMost}`];
  console.log(`${holds ? "ok  " : "MISS"} ${work}: ${ratio.toPrecision(3)}x (${bound}x; ${detail})`);
}

/**
 * The MiB of heap that one result of some work keeps alive. The heap's size is uncertain by a MiB or so, which several
 * `copies` spread thin. It needs `--expose-gc`, which `npm run bench` gives.
 */
function heapHeldBy(work: () => unknown, copies: number): number {
  const used = (): number => {
    if (!globalThis.gc) throw new Error("measuring memory needs node --expose-gc");
    globalThis.gc();
    return process.memoryUsage().heapUsed / 2 ** 20;
  };
  const held = [work()];
  const before = used();
  while (held.length <= copies) held.push(work());
  return (used() - before) / (held.length - 1);
}

export function timeOf(work: () => unknown): number {
  globalThis.gc?.();
  const start = performance.now();
  work();
  return performance.now() - start;
}

/** Holds work on a large input to twelve times the time and the memory that it takes on one a tenth of the size. */
export async function reportGrowth(name: string, small: () => unknown, large: () => unknown): Promise<void> {
  const time = await race({ small: () => timeOf(small), large: () => timeOf(large) });
  const memory = { small: heapHeldBy(small, 20), large: heapHeldBy(large, 2) };
  for (const [what, unit, cost] of [
    ["time", "ms", time],
    ["memory", "MiB", memory],
  ] as const) {
    const detail = `${cost.large.toFixed(1)} ${unit} against ${cost.small.toFixed(1)} ${unit}`;
    report(`${name}, ${what}`, cost.large / cost.small, { atMost: 12 }, detail);
  }
}
