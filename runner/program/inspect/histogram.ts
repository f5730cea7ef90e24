import { ArrayFormat, BlockType, Offset } from "../../manager/diagnostics/inspect/format.ts";
import { boundOf, type HistogramParameters } from "../../manager/diagnostics/inspect/hierarchy.ts";
import type { Heap } from "./heap.ts";
import type { Histogram } from "./types.ts";
import { integerTypeOf, MAX_NUMBERS } from "./value-writer.ts";

export interface HistogramLayout {
  readonly format: number;
  readonly type: number;
  /** The parameters, and then a zero for each bucket. */
  readonly slots: readonly (number | bigint)[];
  /** Where each bucket but the last ends. */
  readonly bounds: readonly (number | bigint)[];
}

/** Throws `TypeError` or `RangeError`. */
export function layoutOfHistogram(parameters: HistogramParameters, buckets: number): HistogramLayout {
  const values = Object.values(parameters);
  const isInteger = typeof values[0] === "bigint";
  if (!values.every((value) => (isInteger ? typeof value === "bigint" : Number.isFinite(value))))
    throw new TypeError(`a histogram's ${Object.keys(parameters).join(", ")} are all finite numbers, or all bigints`);
  const most = MAX_NUMBERS - values.length - 2;
  if (!Number.isInteger(buckets) || buckets < 1 || buckets > most)
    throw new RangeError(`this histogram has from 1 to ${most} buckets, not ${buckets}`);
  const [, step = 0, multiplier = 2] = values;
  if (step <= 0 || multiplier <= 1)
    throw new RangeError("a histogram's step must be over 0, and its multiplier over 1");
  const counts = new Array<number | bigint>(buckets + 2).fill(isInteger ? 0n : 0);
  return {
    format: "step" in parameters ? ArrayFormat.LINEAR_HISTOGRAM : ArrayFormat.EXPONENTIAL_HISTOGRAM,
    type: isInteger ? integerTypeOf(...(values as bigint[])) : BlockType.DOUBLE,
    slots: [...values, ...counts],
    bounds: counts.slice(1).map((_, bucket) => boundOf(parameters, bucket)),
  };
}

/** `blockNow` gives undefined once the histogram has been removed. */
export function histogramOver(
  heap: Heap,
  { type, slots, bounds }: HistogramLayout,
  blockNow: () => number | undefined,
): Histogram<number | bigint> {
  return {
    insert(value, count = 1) {
      if (typeof value !== "number" && typeof value !== "bigint") throw new TypeError(`cannot count a ${typeof value}`);
      if (!Number.isSafeInteger(count) || count < 0) throw new RangeError(`${count} is not a count`);
      const block = blockNow();
      if (block === undefined) return;
      const bucket = bounds.findLastIndex((bound) => value >= bound) + 1;
      const at = block + Offset.ELEMENTS + 8 * (slots.length - bounds.length - 1 + bucket);
      const { view } = heap;
      heap.nextGeneration();
      if (type === BlockType.DOUBLE) view.setFloat64(at, view.getFloat64(at, true) + count, true);
      else view.setBigUint64(at, view.getBigUint64(at, true) + BigInt(count), true);
      heap.nextGeneration();
    },
  };
}
