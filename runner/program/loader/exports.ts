import type { Namespace } from "./externals.ts";

export type Getter = () => unknown;

/** A module as an importer sees it. Getters are asked for when modules are linked, which is before any has run. */
export interface Exports {
  /** The name `*` stands for the namespace. */
  getterOf(name: string): Getter;
  /** Those known so far. `seen` ends a cycle of `export *`. */
  names(seen?: Set<Exports>): string[];
  /** Whether importing this name is certainly a mistake. */
  lacks(name: string, seen?: Set<Exports>): boolean;
}

export function namespaceOf(exports: Exports): Namespace {
  const namespace = Object.create(null, { [Symbol.toStringTag]: { value: "Module" } });
  for (const name of exports.names().sort()) {
    Object.defineProperty(namespace, name, { enumerable: true, get: exports.getterOf(name) });
  }
  return namespace;
}

export function exportsOfNamespace(namespace: Namespace): Exports {
  return {
    getterOf: (name) => (name === "*" ? () => namespace : () => namespace[name]),
    names: () => Object.keys(namespace),
    lacks: (name) => !(name in namespace),
  };
}

/** For a module whose exports never change. Reading from a namespace is a call into V8's runtime, so it is done once. */
export function exportsOfConstants(namespace: Namespace): Exports {
  const exports = exportsOfNamespace(namespace);
  const getterOf = (name: string): Getter => {
    const value = exports.getterOf(name)();
    return () => value;
  };
  return { ...exports, getterOf };
}

interface Interop {
  /** Whether `__esModule` says that `exports.default` is the default export, as it does to a CommonJS importer. */
  readonly heedsEsModule: boolean;
  /** Whether it is complete, so that a name which is not there is a mistake. */
  isComplete(): boolean;
}

export function exportsOfCommonJs(read: Getter, { heedsEsModule, isComplete }: Interop): Exports {
  const object = (): Namespace => Object(read());
  const isCompiledModule = (): boolean =>
    heedsEsModule && Boolean(object().__esModule || Reflect.get(object(), Symbol.toStringTag) === "Module");
  let namespace: Namespace | undefined;
  const exports: Exports = {
    getterOf(name) {
      if (name === "*") return () => (namespace ??= namespaceOf(exports));
      if (name === "default") return () => (isCompiledModule() ? object().default : read());
      return () => object()[name];
    },
    names() {
      const names = typeof read() === "string" ? [] : Object.keys(object());
      return isCompiledModule() ? names.filter((name) => name !== "__esModule") : [...new Set([...names, "default"])];
    },
    lacks: (name) => isComplete() && name !== "default" && !(name in object()),
  };
  return exports;
}

/** Stands for a module that Node loads, which is not done until its turn in the order of evaluation. */
export class LateExports implements Exports {
  loaded: Exports | undefined;

  getterOf(name: string): Getter {
    let get: Getter | undefined;
    return () => {
      get ??= this.loaded?.getterOf(name);
      return get?.();
    };
  }

  names(): string[] {
    return this.loaded?.names() ?? [];
  }

  lacks(name: string): boolean {
    return this.loaded?.lacks(name) ?? false;
  }
}
