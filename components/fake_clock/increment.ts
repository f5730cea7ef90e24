import type { Zx } from "realm-runner";
import type { Increment } from "realm-runner/fidl/fuchsia.testing";

/** The sum of more random steps than this is estimated from this many. */
const MAX_DRAWS = 256n;
/** Twice the width of an int64, which makes modulo bias negligible. */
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

/** The sum of `count` steps. Its cost is bounded, however large `count` is. */
export function distanceOf(zx: Zx, { least, most }: StepSize, count: bigint): bigint {
  const spread = most - least;
  if (spread === 0n) return count * least;
  if (count <= MAX_DRAWS) return count * least + sumOfDraws(zx, spread, count);
  // A sum's deviation from its mean grows with the square root of its length, so a short sum is scaled up by that.
  const twiceTheDeviation = 2n * sumOfDraws(zx, spread, MAX_DRAWS) - MAX_DRAWS * spread;
  const scaled = BigInt(Math.trunc(Number(twiceTheDeviation) * Math.sqrt(Number(count) / Number(MAX_DRAWS))));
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
