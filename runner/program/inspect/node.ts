import { BlockType, Offset } from "../../manager/diagnostics/inspect/format.ts";
import type { InspectValue } from "../../manager/diagnostics/inspect/hierarchy.ts";
import type { Heap } from "./heap.ts";
import { type HistogramLayout, histogramOver, layoutOfHistogram } from "./histogram.ts";
import type { Inspector } from "./inspector.ts";
import type {
  ExponentialHistogramOptions,
  Histogram,
  InspectInput,
  InspectNode,
  LinearHistogramOptions,
} from "./types.ts";
import { type Content, layoutOf, type Written } from "./value-writer.ts";

interface Entry extends Written {
  /** What else goes when it is removed. */
  release?(): void;
  node?: Node;
}

export class Node implements InspectNode {
  readonly #inspector: Inspector;
  readonly #heap: Heap;
  /** Undefined once it has been removed, or if it never fitted. */
  #block: number | undefined;
  readonly #entries = new Map<string, Entry>();

  constructor(inspector: Inspector, block: number | undefined) {
    this.#inspector = inspector;
    this.#heap = inspector.heap;
    this.#block = block;
  }

  child(name: string): Node {
    const known = this.#entries.get(name)?.node;
    if (known) return known;
    const entry = this.#put(name, { kind: "node" });
    const node = new Node(this.#inspector, entry?.block);
    if (entry) Object.assign(entry, { node, release: () => node.#release() });
    return node;
  }

  set(name: string, value: InspectInput): void {
    const entry = this.#entries.get(name);
    const heap = this.#heap;
    if (typeof value === "number" && entry?.type === BlockType.DOUBLE) {
      heap.nextGeneration();
      heap.view.setFloat64(entry.block + Offset.PAYLOAD, value, true);
      heap.nextGeneration();
    } else if (typeof value === "bigint" && entry?.type === BlockType.INT && BigInt.asIntN(64, value) === value) {
      heap.nextGeneration();
      heap.view.setBigInt64(entry.block + Offset.PAYLOAD, value, true);
      heap.nextGeneration();
    } else if (isPlainObject(value)) this.child(name).#setAll(value);
    else this.#put(name, { kind: "property", value });
  }

  add(name: string, amount: number | bigint): void {
    const { type, block = 0 } = this.#entries.get(name) ?? {};
    const [{ view }, at] = [this.#heap, block + Offset.PAYLOAD];
    if (typeof amount === "number" && type === BlockType.DOUBLE) this.set(name, view.getFloat64(at, true) + amount);
    else if (typeof amount === "bigint" && type === BlockType.INT) this.set(name, view.getBigInt64(at, true) + amount);
    else if (typeof amount === "bigint" && type === BlockType.UINT)
      this.set(name, view.getBigUint64(at, true) + amount);
    else if (type === undefined && (typeof amount === "number" || typeof amount === "bigint")) this.set(name, amount);
    else
      throw new TypeError(
        `cannot add a ${typeof amount} to "${name}": add a number to a number, or a bigint to a bigint`,
      );
  }

  remove(name: string): boolean {
    const entry = this.#entries.get(name);
    if (!entry) return false;
    this.#entries.delete(name);
    entry.release?.();
    this.#inspector.erase(this.#block ?? 0, entry);
    return true;
  }

  linearHistogram(
    name: string,
    { floor, step, buckets }: LinearHistogramOptions<number | bigint>,
  ): Histogram<number | bigint> {
    return this.#histogram(name, layoutOfHistogram({ floor, step }, buckets));
  }

  exponentialHistogram(
    name: string,
    options: ExponentialHistogramOptions<number | bigint>,
  ): Histogram<number | bigint> {
    const { floor, initialStep, stepMultiplier, buckets } = options;
    return this.#histogram(name, layoutOfHistogram({ floor, initialStep, stepMultiplier }, buckets));
  }

  lazy(name: string, fill: (node: InspectNode) => unknown, { inline = false } = {}): void {
    if (typeof fill !== "function")
      throw new TypeError("lazy takes a name, and a function that is given the node to fill");
    const { lazyNodes } = this.#inspector;
    const target = this.#inspector.newLinkTarget();
    const entry = this.#put(name, { kind: "link", target, isInline: inline });
    if (!entry) return;
    lazyNodes.set(target, (inspector) => fill(new Node(inspector, 0)));
    entry.release = () => lazyNodes.delete(target);
  }

  #histogram(name: string, layout: HistogramLayout): Histogram<number | bigint> {
    const entry = this.#put(name, { kind: "histogram", ...layout });
    return histogramOver(this.#heap, layout, () => (this.#entries.get(name) === entry ? entry?.block : undefined));
  }

  #setAll(members: Readonly<Record<string, InspectInput>>): void {
    for (const name of this.#entries.keys()) if (!Object.hasOwn(members, name)) this.remove(name);
    for (const [name, value] of Object.entries(members)) this.set(name, value);
  }

  /** A value that Inspect cannot hold is refused before anything changes. */
  #put(name: string, content: Content): Entry | undefined {
    if (typeof name !== "string") throw new TypeError(`an Inspect name is a string, not ${String(name)}`);
    layoutOf(content);
    this.remove(name);
    const entry = this.#block === undefined ? undefined : this.#inspector.write(this.#block, name, content);
    if (entry) this.#entries.set(name, entry);
    return entry;
  }

  #release(): void {
    for (const name of this.#entries.keys()) this.remove(name);
    this.#block = undefined;
  }
}

function isPlainObject(value: InspectInput): value is Exclude<InspectInput, InspectValue> {
  // By its tag, since a test runner may give a program's objects another realm's prototype.
  return Object.prototype.toString.call(value) === "[object Object]";
}
