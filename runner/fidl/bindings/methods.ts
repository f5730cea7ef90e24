import type { Method, Protocol } from "../wire/index.ts";
import { headerTemplate, ordinalHighOf, ordinalLowOf } from "./header.ts";

export interface MethodEntry extends Method {
  /** The method's name in TypeScript. */
  readonly key: string;
  /** `library/Protocol.Method`, for messages. */
  readonly label: string;
  readonly header: Uint8Array;
  readonly ordinalLow: number;
  readonly ordinalHigh: number;
  /** What every object has under `key`, such as `toString`. */
  readonly inherited: unknown;
}

/** A protocol's methods, ready for dispatch. Ordinals are compared as two numbers: a bigint would be made per message. */
export class MethodTable {
  static readonly #tables = new WeakMap<Protocol, MethodTable>();
  readonly all: readonly MethodEntry[];
  readonly #byOrdinalHigh = new Map<number, MethodEntry[]>();

  #lastFound: MethodEntry | undefined;

  static of(protocol: Protocol): MethodTable {
    let table = MethodTable.#tables.get(protocol);
    if (!table) {
      requireProtocol(protocol);
      table = new MethodTable(protocol);
      MethodTable.#tables.set(protocol, table);
    }
    return table;
  }

  private constructor({ name, methods }: Protocol) {
    this.all = Object.entries(methods).map(([key, method]) => entryOf(name, key, method));
    for (const entry of this.all) {
      const high = entry.ordinalHigh;
      this.#byOrdinalHigh.set(high, [...(this.#byOrdinalHigh.get(high) ?? []), entry]);
    }
  }

  /** By its name in TypeScript, which the protocol must have. */
  named(key: string): MethodEntry {
    return this.all.find((entry) => entry.key === key) as MethodEntry;
  }

  /** The method whose ordinal is in this message's header. */
  find(message: Uint8Array): MethodEntry | undefined {
    const low = ordinalLowOf(message);
    const high = ordinalHighOf(message);
    if (this.#lastFound?.ordinalLow !== low || this.#lastFound.ordinalHigh !== high)
      this.#lastFound = this.#lookUp(low, high);
    return this.#lastFound;
  }

  #lookUp(low: number, high: number): MethodEntry | undefined {
    return this.#byOrdinalHigh.get(high)?.find(({ ordinalLow }) => ordinalLow === low);
  }
}

/** Every entry has the same properties, so that the code that reads them stays fast however many protocols it sees. */
function entryOf(protocol: string, key: string, method: Method): MethodEntry {
  const { name, kind, ordinal, strict, request, response, hasResult, hasError, emptySuccess, optionalHandler } = method;
  const header = headerTemplate(ordinal, !strict);
  return {
    name,
    kind,
    ordinal,
    strict,
    request,
    laterRequest: method.laterRequest,
    response,
    hasResult,
    hasError,
    emptySuccess,
    optionalHandler,
    key,
    label: `${protocol}.${name}`,
    header,
    ordinalLow: ordinalLowOf(header),
    ordinalHigh: ordinalHighOf(header),
    inherited: Reflect.get(Object.prototype, key),
  };
}

/** Programs are run without being type-checked, so this common mistake gets a clear error. */
export function requireProtocol(protocol: Protocol): void {
  if (protocol?.kind === "protocol") return;
  const given = typeof protocol === "string" ? `the string "${protocol}"` : (protocol?.name ?? String(protocol));
  throw new TypeError(`expected a protocol from generated FIDL bindings, such as Echo, but got ${given}`);
}
