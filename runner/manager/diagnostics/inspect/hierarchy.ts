// An Inspect tree once it has been read.

export type HistogramParameters<T extends number | bigint = number | bigint> =
  { readonly floor: T; readonly step: T } | { readonly floor: T; readonly initialStep: T; readonly stepMultiplier: T };

/** `counts` starts with the bucket below `floor`, and ends with the one above all the others. */
export type InspectHistogram = HistogramParameters & { readonly counts: readonly (number | bigint)[] };

/** An integer is a `bigint`, and a double a `number`. */
export type InspectValue =
  number | bigint | string | boolean | Uint8Array | readonly number[] | readonly bigint[] | readonly string[];

/** A node as a plain object: its properties and children, by name. */
export interface InspectData {
  [name: string]: InspectValue | InspectHistogram | InspectData;
}

export interface Property {
  readonly name: string;
  readonly value: InspectValue | InspectHistogram;
  readonly isUnsigned?: boolean;
}

/** Names need not be unique. */
export interface Hierarchy {
  readonly name: string;
  readonly properties: Property[];
  readonly children: Hierarchy[];
}

export function emptyNode(name: string): Hierarchy {
  return { name, properties: [], children: [] };
}

export function isHistogram(value: Property["value"]): value is InspectHistogram {
  return typeof value === "object" && "counts" in value;
}

/** Where a histogram's bucket ends. The first, which is 0, ends at the floor. */
export function boundOf(histogram: HistogramParameters, bucket: number): number | bigint {
  // The arithmetic is the same for bigints.
  const doubles = histogram as HistogramParameters<number>;
  const of = (count: number): number => (typeof histogram.floor === "bigint" ? BigInt(count) : count) as number;
  if ("step" in doubles) return doubles.floor + doubles.step * of(bucket);
  return doubles.floor + (bucket === 0 ? of(0) : doubles.initialStep * doubles.stepMultiplier ** of(bucket - 1));
}

/** Of several with one name, the last wins, and a node wins over a property. */
export function toPlainData({ properties, children }: Hierarchy): InspectData {
  return Object.fromEntries([
    ...properties.map(({ name, value }) => [name, value]),
    ...children.map((child) => [child.name, toPlainData(child)]),
  ]);
}

/** In the order that Fuchsia's tools show: by name, or by number where all of a node's names are numbers. */
export function sorted({ name, properties, children }: Hierarchy): Hierarchy {
  return { name, properties: sortedByName(properties), children: sortedByName(children).map(sorted) };
}

function sortedByName<T extends { readonly name: string }>(items: readonly T[]): T[] {
  const keyOf = items.every(({ name }) => /^\d{1,19}$/.test(name)) ? BigInt : String;
  return items.toSorted((a, b) => (keyOf(a.name) < keyOf(b.name) ? -1 : Number(keyOf(a.name) > keyOf(b.name))));
}
