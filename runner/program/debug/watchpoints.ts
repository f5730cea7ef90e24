import { inspect, types } from "node:util";
import { type Access, stopInDebugger } from "./hooks.ts";

/** A property that has been given an address. */
interface Property {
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
const FIRST_ADDRESS = 0x7000_0000;
const WORD_SIZE = 8;

/** The part of a debugger that lives in the worker: it shows values, and watches properties by making them accessors. */
export class Watchpoints {
  readonly #properties: Property[] = [];

  show(value: unknown, depth: number): string {
    if (typeof value === "string") return JSON.stringify(value);
    // A watched property should look as it would with no debugger.
    const watched = this.#properties.filter(({ restore }) => restore);
    for (const { restore } of watched) restore?.();
    try {
      return inspect(value, { depth, customInspect: false, breakLength: depth > 0 ? 100 : Number.POSITIVE_INFINITY });
    } finally {
      for (const property of watched) this.#arm(property);
    }
  }

  /** The property's address, or the reason why it can have none. */
  addressOf([object, name]: [unknown, unknown]): number | string {
    const key = typeof name === "symbol" ? name : String(name);
    if (Object(object) !== object)
      return `Only an object's property can be watched, and this is one of ${this.show(object, 0)}.`;
    let property = this.#properties.find((each) => each.object === object && each.key === key);
    const refusal = property?.restore ? undefined : whyUnwatchable(object as object, key);
    if (refusal) return `"${String(key)}" can't be watched: ${refusal}.`;
    if (!property) {
      property = { object: object as object, key, onRead: false };
      this.#properties.push(property);
    }
    return this.#addressOf(property);
  }

  /** Replaces all watches with these. */
  watch(watches: readonly Watch[]): void {
    for (const property of this.#properties) {
      property.restore?.();
      const own = watches.filter(({ address }) => address === this.#addressOf(property));
      property.onRead = own.some(({ onRead }) => onRead);
      if (own.length > 0) this.#arm(property);
    }
  }

  #addressOf(property: Property): number {
    return FIRST_ADDRESS + this.#properties.indexOf(property) * WORD_SIZE;
  }

  #arm(property: Property): void {
    const { object, key } = property;
    // The program may have deleted or frozen it since.
    if (whyUnwatchable(object, key)) return;
    const plain = Reflect.getOwnPropertyDescriptor(object, key) as PropertyDescriptor;
    const report = (kind: Access["kind"], before: unknown): void => {
      const [was, is] = [this.show(before, 0), this.show(plain.value, 0)];
      stopInDebugger({ access: { address: this.#addressOf(property), kind, before: was, after: is } });
    };
    const get = (): unknown => {
      if (!property.onRead) return plain.value;
      report("read", plain.value);
      // The debugger may have changed it meanwhile.
      return this.#peek(property);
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
    property.restore = () => {
      property.restore = undefined;
      if (Reflect.getOwnPropertyDescriptor(object, key)?.set === set) Reflect.defineProperty(object, key, plain);
    };
  }

  /** Its value now, without that counting as a read. */
  #peek(property: Property): unknown {
    const { restore } = property;
    restore?.();
    const value: unknown = Reflect.get(property.object, property.key);
    if (restore) this.#arm(property);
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
