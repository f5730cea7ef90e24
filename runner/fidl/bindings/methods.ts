import type { Method, Protocol } from "../wire/index.ts";
import { headerTemplate, ordinalHighOf, ordinalLowOf } from "./header.ts";

export interface MethodEntry extends Method {
  /** The method's name in TypeScript. */
  readonly key: string;
  /** `library/Protocol.Method`, for messages. */
  readonly label: string;
  readonly header: Uint8Array;
}

/** A protocol's methods, ready for dispatch. Ordinals are compared as two numbers: a bigint would be made per message. */
export class MethodTable {
  static readonly #tables = new WeakMap<Protocol, MethodTable>();
  readonly all: readonly MethodEntry[];
  readonly #byOrdinalHigh = new Map<number, MethodEntry[]>();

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
    this.all = Object.entries(methods).map(([key, method]) => ({
      ...method,
      key,
      label: `${name}.${method.name}`,
      header: headerTemplate(method.ordinal, !method.strict),
    }));
    for (const entry of this.all) {
      const high = ordinalHighOf(entry.header);
      this.#byOrdinalHigh.set(high, [...(this.#byOrdinalHigh.get(high) ?? []), entry]);
    }
  }

  /** The method whose ordinal is in this message's header. */
  find(message: Uint8Array): MethodEntry | undefined {
    const low = ordinalLowOf(message);
    for (const entry of this.#byOrdinalHigh.get(ordinalHighOf(message)) ?? []) {
      if (ordinalLowOf(entry.header) === low) return entry;
    }
    return undefined;
  }
}

/** Programs are run without being type-checked, so the commonest slip gets a sentence. */
export function requireProtocol(protocol: Protocol): void {
  if (protocol?.kind === "protocol") return;
  const given = typeof protocol === "string" ? `the string "${protocol}"` : (protocol?.name ?? String(protocol));
  throw new TypeError(`expected a protocol from generated FIDL bindings, such as Echo, but got ${given}`);
}
