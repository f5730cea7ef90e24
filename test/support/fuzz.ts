/** `FUZZ=20 npm test` makes every seeded test twenty times as long. */
const SCALE = Number(process.env.FUZZ ?? 1);
if (!(SCALE > 0 && Number.isFinite(SCALE))) throw new Error(`FUZZ is a number over 0, not "${process.env.FUZZ}"`);

export const scaled = (count: number) => Math.ceil(count * SCALE);

/** Parameters for `fc.assert`. A longer run begins with the same cases as a short one. */
export const seeded = (seed: number, runs: number) => ({ seed, numRuns: scaled(runs) });
