import type { Zx } from "realm-runner";
import type { Increment } from "realm-runner/fidl/fuchsia.testing";

/** More random steps than this, taken together, are not drawn one by one. */
const MOST_DRAWS = 256n;
/** Twice the width of any range, so that taking a remainder leaves no bias that could be seen. */
const BYTES_PER_DRAW = 16;

/** The least and the most that one step can be, both inclusive. */
export interface StepSize {
  readonly least: bigint;
  readonly most: bigint;
}

/** Undefined if the increment is not valid. */
export function stepSizeOf(increment: Increment): StepSize | undefined {
  if (increment.random === undefined) return { least: increment.determined, most: increment.determined };
  const { minRand, maxRand } = increment.random;
  return minRand >= 0n && minRand < maxRand ? { least: minRand, most: maxRand - 1n } : undefined;
}

/** The fewest steps, and at least one, that could cover `distance`. Undefined if no number could. */
export function fewestSteps({ most }: StepSize, distance: bigint): bigint | undefined {
  if (distance <= most) return 1n;
  return most > 0n ? (distance + most - 1n) / most : undefined;
}

/** How far `count` steps go. Its cost has a limit, however long time has run unwatched. */
export function distanceOf(zx: Zx, { least, most }: StepSize, count: bigint): bigint {
  const spread = most - least;
  if (spread === 0n) return count * least;
  if (count <= MOST_DRAWS) return count * least + sumOfDraws(zx, spread, count);
  // A sum strays from its mean by the root of its length. Scaled by that, a short sum has a long one's distribution.
  const twiceTheStray = 2n * sumOfDraws(zx, spread, MOST_DRAWS) - MOST_DRAWS * spread;
  const scaled = BigInt(Math.trunc(Number(twiceTheStray) * Math.sqrt(Number(count) / Number(MOST_DRAWS))));
  return count * least + (count * spread + scaled) / 2n;
}

/** Each draw is uniform from 0 to `spread`, inclusive. */
function sumOfDraws(zx: Zx, spread: bigint, count: bigint): bigint {
  const bytes = Buffer.from(zx.randomBytes(Number(count) * BYTES_PER_DRAW));
  let sum = 0n;
  for (let at = 0; at < bytes.length; at += BYTES_PER_DRAW) {
    sum += ((bytes.readBigUInt64LE(at) << 64n) | bytes.readBigUInt64LE(at + 8)) % (spread + 1n);
  }
  return sum;
}
