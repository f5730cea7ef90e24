import type { InspectValue } from "../../manager/diagnostics/inspect/hierarchy.ts";

export type { InspectData, InspectHistogram, InspectValue } from "../../manager/diagnostics/inspect/hierarchy.ts";

/** What `set` takes. A number is a double and a bigint an integer. An object becomes a node. */
export type InspectInput = InspectValue | { readonly [name: string]: InspectInput };

/** `floor` decides whether it counts doubles or integers. `buckets` leaves out the two for what is out of range. */
export interface LinearHistogramOptions<T extends number | bigint> {
  readonly floor: T;
  readonly step: T;
  readonly buckets: number;
}

/** The buckets end at `floor + initialStep * stepMultiplier ** i`. */
export interface ExponentialHistogramOptions<T extends number | bigint> {
  readonly floor: T;
  readonly initialStep: T;
  readonly stepMultiplier: T;
  readonly buckets: number;
}

export interface Histogram<T extends number | bigint> {
  /** `count` is 1 by default. */
  insert(value: T, count?: number): void;
}

type Widened<T> = T extends number ? number : bigint;

/** A node of an Inspect tree. A name holds one thing, which a new one replaces. A removed node ignores what it is told. */
export interface InspectNode {
  /** The child of this name, which is made if there is none. */
  child(name: string): InspectNode;
  set(name: string, value: InspectInput): void;
  /** Adds to a number or an integer, which starts at 0. */
  add(name: string, amount: number | bigint): void;
  /** Removes a property, or a node with all that is under it. Returns false if there is none. */
  remove(name: string): boolean;
  linearHistogram<T extends number | bigint>(name: string, options: LinearHistogramOptions<T>): Histogram<Widened<T>>;
  exponentialHistogram<T extends number | bigint>(
    name: string,
    options: ExponentialHistogramOptions<T>,
  ): Histogram<Widened<T>>;
  /** A child that `fill` writes afresh each time that the tree is read. With `inline`, what it writes goes in this node. */
  lazy(name: string, fill: (node: InspectNode) => unknown, options?: { readonly inline?: boolean }): void;
}

/** The node `fuchsia.inspect.Health`, which the first call makes. */
export interface Health {
  setStartingUp(): void;
  setOk(): void;
  setUnhealthy(message: string): void;
}

export interface InspectRoot extends InspectNode {
  readonly health: Health;
  /** Adds the lazy node `fuchsia.inspect.Stats`, whose `failed_allocations` counts what did not fit. */
  recordStats(): void;
  /** Keeps the program, and so its tree, running after it returns, as serving a protocol does. */
  serveUntilStopped(): void;
}
