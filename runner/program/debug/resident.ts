import { inspect, types } from "node:util";
import { type Access, stopInDebugger } from "./hooks.ts";

/** A property that has been given an address. */
interface Cell {
  readonly object: object;
  readonly key: PropertyKey;
  /** Present while it is watched: puts the plain property back. */
  restore?: (() => void) | undefined;
  onRead: boolean;
}

export interface Watch {
  readonly address: number;
  readonly onRead: boolean;
}

/** Far above any module. */
const FIRST_CELL = 0x7000_0000;
const CELL_SIZE = 8;

/** The part of a debugger that lives in the worker: it shows values, and watches properties by making them accessors. */
export class Resident {
  readonly #cells: Cell[] = [];

  show(value: unknown, depth: number): string {
    if (typeof value === "string") return JSON.stringify(value);
    // A watched property should look as it would with no debugger.
    const watched = this.#cells.filter(({ restore }) => restore);
    for (const { restore } of watched) restore?.();
    try {
      return inspect(value, { depth, customInspect: false, breakLength: depth > 0 ? 100 : Number.POSITIVE_INFINITY });
    } finally {
      for (const cell of watched) this.#arm(cell);
    }
  }

  /** The property's address, or the reason why it can have none. */
  addressOf([object, name]: [unknown, unknown]): number | string {
    const key = typeof name === "symbol" ? name : String(name);
    if (Object(object) !== object)
      return `Only an object's property can be watched, and this is one of ${this.show(object, 0)}.`;
    let cell = this.#cells.find((each) => each.object === object && each.key === key);
    const refusal = cell?.restore ? undefined : whyUnwatchable(object as object, key);
    if (refusal) return `"${String(key)}" can't be watched: ${refusal}.`;
    if (!cell) {
      cell = { object: object as object, key, onRead: false };
      this.#cells.push(cell);
    }
    return this.#addressOf(cell);
  }

  /** These, and no others. */
  watch(watches: readonly Watch[]): void {
    for (const cell of this.#cells) {
      cell.restore?.();
      const own = watches.filter(({ address }) => address === this.#addressOf(cell));
      cell.onRead = own.some(({ onRead }) => onRead);
      if (own.length > 0) this.#arm(cell);
    }
  }

  #addressOf(cell: Cell): number {
    return FIRST_CELL + this.#cells.indexOf(cell) * CELL_SIZE;
  }

  #arm(cell: Cell): void {
    const { object, key } = cell;
    // The program may have deleted or frozen it since.
    if (whyUnwatchable(object, key)) return;
    const plain = Reflect.getOwnPropertyDescriptor(object, key) as PropertyDescriptor;
    const report = (kind: Access["kind"], before: unknown): void => {
      const [was, is] = [this.show(before, 0), this.show(plain.value, 0)];
      stopInDebugger({ access: { address: this.#addressOf(cell), kind, before: was, after: is } });
    };
    const get = (): unknown => {
      if (!cell.onRead) return plain.value;
      report("read", plain.value);
      // The debugger may have changed it meanwhile.
      return this.#peek(cell);
    };
    function set(this: object, value: unknown): void {
      // Writing through an object that inherits the property gives that object its own.
      if (this !== object && Object.prototype.isPrototypeOf.call(object, this))
        return void Reflect.defineProperty(this, key, { value, writable: true, enumerable: true, configurable: true });
      const before: unknown = plain.value;
      plain.value = value;
      report("write", before);
    }
    Reflect.defineProperty(object, key, { get, set });
    cell.restore = () => {
      cell.restore = undefined;
      if (Reflect.getOwnPropertyDescriptor(object, key)?.set === set) Reflect.defineProperty(object, key, plain);
    };
  }

  /** Its value now, without that counting as a read. */
  #peek(cell: Cell): unknown {
    const { restore } = cell;
    restore?.();
    const value: unknown = Reflect.get(cell.object, cell.key);
    if (restore) this.#arm(cell);
    return value;
  }
}

function whyUnwatchable(object: object, key: PropertyKey): string | undefined {
  if (types.isProxy(object)) return "it belongs to a proxy, which need not store it";
  if (ArrayBuffer.isView(object)) return "it is in a typed array, whose elements cannot be intercepted";
  const descriptor = Reflect.getOwnPropertyDescriptor(object, key);
  if (!descriptor)
    return key in object ? "it is inherited, or computed by a getter" : "the object has no such property";
  if (!("value" in descriptor)) return "it is computed by a getter, so watch what that reads";
  if (!descriptor.writable) return "it is read-only";
  return descriptor.configurable ? undefined : "it cannot be redefined, as with an array's length or a sealed object";
}
