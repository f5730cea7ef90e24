import type * as ir from "../ir.ts";
import { type NamedDescriptor, OBJECT_TYPES, type Protocol } from "../wire/index.ts";
import { type DescriptorLookup, objectTypeOf } from "./descriptors.ts";
import { declarationName, descriptorName, importName, splitName } from "./names.ts";
import { literal, type Names } from "./print.ts";

/** What `realm-runner/codegen/v1` is called in generated code. No library's import name starts with `$`. */
export const RUNTIME = "$";

const HANDLE_CLASSES: ReadonlyMap<number, string> = new Map([
  [OBJECT_TYPES.CHANNEL, "Channel"],
  [OBJECT_TYPES.CLOCK, "Clock"],
  [OBJECT_TYPES.EVENT, "Event"],
  [OBJECT_TYPES.EVENTPAIR, "EventPair"],
  [OBJECT_TYPES.EXCEPTION, "Exception"],
  [OBJECT_TYPES.FIFO, "Fifo"],
  [OBJECT_TYPES.IOB, "IoBuffer"],
  [OBJECT_TYPES.JOB, "Job"],
  [OBJECT_TYPES.PORT, "Port"],
  [OBJECT_TYPES.PROCESS, "Process"],
  [OBJECT_TYPES.SOCKET, "Socket"],
  [OBJECT_TYPES.SUSPEND_TOKEN, "SuspendToken"],
  [OBJECT_TYPES.THREAD, "Thread"],
  [OBJECT_TYPES.TIMER, "Timer"],
  [OBJECT_TYPES.VMO, "Vmo"],
]);

/** The module being generated for one library. It spells references to other declarations, and collects the imports. */
export class Module implements DescriptorLookup {
  readonly library: ir.Library;
  /** The other libraries referred to so far. */
  readonly imports = new Set<string>();
  readonly #names: Names = new WeakMap();

  constructor(library: ir.Library) {
    this.library = library;
  }

  /** Prints a descriptor that was made with this module as its lookup. */
  literal(descriptor: object): string {
    return literal(descriptor, this.#names);
  }

  /** A placeholder that prints as `expression`. It has no fields, because we may not have the declaration's IR. */
  standIn<T extends object>(expression: string): T {
    const standIn = {};
    this.#names.set(standIn, expression);
    return standIn as T;
  }

  type(qualified: string): NamedDescriptor {
    return this.standIn(this.refer(qualified, descriptorName));
  }

  protocol(qualified: string): Protocol {
    return this.standIn(this.refer(qualified));
  }

  refer(qualified: string, nameFor = declarationName): string {
    const { library, name } = splitName(qualified);
    if (library === this.library.name) return nameFor(name);
    this.imports.add(library);
    return `${importName(library)}.${nameFor(name)}`;
  }

  /** The TypeScript type of a FIDL type's values. */
  valueType(type: ir.Type): string {
    return "nullable" in type && type.nullable ? `${this.#requiredType(type)} | null` : this.#requiredType(type);
  }

  #requiredType(type: ir.Type): string {
    switch (type.kind_v2) {
      case "primitive":
        return type.subtype === "bool" ? "boolean" : type.subtype.endsWith("int64") ? "bigint" : "number";
      case "internal":
        return "number";
      case "string":
        return "string";
      case "vector":
      case "array": {
        const element = type.element_type;
        if (element.kind_v2 === "primitive" && element.subtype === "uint8") return "Uint8Array";
        return "nullable" in element && element.nullable
          ? `(${this.valueType(element)})[]`
          : `${this.valueType(element)}[]`;
      }
      case "identifier":
        return this.refer(type.identifier);
      case "handle":
        return `${RUNTIME}.${HANDLE_CLASSES.get(objectTypeOf(type)) ?? "Handle"}`;
      case "endpoint":
        return `${RUNTIME}.${type.role === "client" ? "ClientEnd" : "ServerEnd"}<${this.refer(type.protocol)}>`;
    }
  }
}
