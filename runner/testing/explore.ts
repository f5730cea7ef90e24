import { AsyncLocalStorage } from "node:async_hooks";
import { checkOptions } from "./options.ts";

export interface ExploreOptions {
  /** How many seeds to try. Default 100. */
  readonly runs?: number;
  /** The first seed. Default 1; the others follow it. */
  readonly seed?: number;
}

/** A test failed under one order of delivery. `cause` is what it threw. */
export class ExploreError extends Error {
  override readonly name = "ExploreError";
  /** A realm made with `{ seed }` repeats the failure. */
  readonly seed: number;

  constructor(seed: number, run: number, cause: unknown) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    super(`run ${run} failed, and { seed: ${seed} } replays it: ${reason}`, { cause });
    this.seed = seed;
  }
}

const current = new AsyncLocalStorage<number>();
let runsInProgress = 0;

/** The seed of the `explore` run that is under way, so that a test which forgets to pass it on is still explored. */
export function exploringSeed(): number | undefined {
  return current.getStore();
}

/** Repeats a test, one run after another, each with a seed for a different legal order of messages. */
export async function explore(options: ExploreOptions, test: (seed: number) => unknown): Promise<void> {
  if (typeof test !== "function") throw new TypeError("explore takes options and then a test: explore({ runs }, test)");
  checkOptions(options, "explore");
  const { runs = 100, seed: first = 1 } = options;
  for (let run = 1; run <= runs; run++) {
    const seed = first + run - 1;
    runsInProgress++;
    try {
      await current.run(seed, test, seed);
    } catch (error) {
      throw new ExploreError(seed, run, error);
    } finally {
      // Before Node 24, a storage that is in use slows every `await` in the process.
      if (--runsInProgress === 0) current.disable();
    }
  }
}
