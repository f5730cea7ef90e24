import { dirname } from "node:path";
import { type Diagnostic, didYouMean, errorAt, UserError } from "../../source/index.ts";
import { type CompiledFile, DEFAULT_HELP, DOES_NOT_COMPILE } from "./compiled-file.ts";
import { type Exports, exportsOfCommonJs, type Getter, namespaceOf } from "./exports.ts";
import type { Namespace } from "./externals.ts";
import type { ModuleFunction } from "./script.ts";

/** What a file's code calls on. */
export interface ModuleScope {
  readonly require: NodeJS.Require;
  readonly meta: object;
  import(specifier: unknown): Promise<Namespace>;
}

/** One of the user's files, in one run of a program. */
export class Module implements Exports {
  readonly file: CompiledFile;
  /** Its `module`, as CommonJS knows it. */
  readonly commonJs: { exports: unknown; loaded: boolean };
  /** What each of its `import` and `export from` declarations leads to, by specifier. */
  readonly dependencies = new Map<string, Exports>();
  /** The user's files among those. */
  readonly imported = new Map<string, Module>();
  /** If it awaits at its top level, it cannot run at once until this has settled. */
  readonly ready: unknown;
  readonly #bindings = Object.create(null);
  readonly #body: Generator | AsyncGenerator;
  #getters = new Map<string, Getter>();
  #namespace: Namespace | undefined;
  #required: Namespace | undefined;
  #hasStarted = false;
  #running: Promise<unknown> | undefined;
  #failure: { readonly error: unknown } | undefined;

  /** Declares its functions and variables, and runs none of it. */
  constructor(file: CompiledFile, makeBody: ModuleFunction, { require, ...scope }: ModuleScope) {
    const { path } = file;
    this.file = file;
    const module = { id: path, filename: path, path: dirname(path), exports: {}, loaded: false, children: [], require };
    this.commonJs = module;
    const loader = { ...scope, module, export: (getters: [string, Getter][]) => (this.#getters = new Map(getters)) };
    // V8 inlines a prototype's getters, where it would look up an object's own in a table.
    const imports = Object.create(this.#bindings);
    const body = makeBody(loader, imports, require, path, module.path, module, module.exports);
    this.#body = body.call(file.format === "commonjs" ? module.exports : undefined);
    this.ready = this.#body.next();
  }

  get hasStarted(): boolean {
    return this.#hasStarted;
  }

  /** Call it once every module that it depends on has its own `dependencies`. Throws `UserError`. */
  link(): void {
    for (const { local, specifier, name } of this.file.imports) {
      Object.defineProperty(this.#bindings, local, { get: this.#dependency(specifier).getterOf(name) });
    }
    this.#checkImports();
  }

  /** Throws `UserError` if it imports a name that is known not to exist. */
  #checkImports(): void {
    const { path, imports, reexports } = this.file;
    const faults = [...imports, ...reexports].flatMap(({ specifier, name, mayBeType, ...position }): Diagnostic[] => {
      const exports = this.#dependency(specifier);
      if (name === "*" || mayBeType || !exports.lacks(name)) return [];
      const message = `No matching export in "${specifier}" for import "${name}"`;
      return [
        errorAt(
          { ...position, file: path },
          DOES_NOT_COMPILE,
          message,
          didYouMean(name, exports.names()) ?? DEFAULT_HELP,
        ),
      ];
    });
    if (faults.length > 0) throw new UserError(faults);
  }

  /**
   * Runs it, unless that has been begun. Returns a promise only while it, or something that it imports, is still awaiting.
   * A module that has failed fails again in the same way.
   */
  evaluate(): Promise<unknown> | undefined {
    if (this.#failure) throw this.#failure.error;
    if (this.#hasStarted) return this.#running;
    this.#hasStarted = true;
    try {
      const awaited = [...this.imported.values()].flatMap((each) => (each.hasStarted && each.evaluate()) || []);
      const running = awaited.length > 0 ? Promise.all(awaited).then(() => this.#run()) : this.#run();
      this.#running = running?.then(() => this.#finish());
      // Its importer may be loading something else when this rejects.
      this.#running?.catch(() => {});
      return running ? this.#running : this.#finish();
    } catch (error) {
      this.#failure = { error };
      throw error;
    }
  }

  exportsFor(heedsEsModule: boolean): Exports {
    if (this.file.format === "module") return this;
    const isComplete = (): boolean => this.file.format === "data" && this.commonJs.loaded;
    return exportsOfCommonJs(() => this.commonJs.exports, { heedsEsModule, isComplete });
  }

  get namespace(): Namespace {
    this.#namespace ??= namespaceOf(this.exportsFor(false));
    return this.#namespace;
  }

  /** What `require` gives. An ES module is marked, so that code compiled to CommonJS finds its default export. */
  get required(): unknown {
    if (this.file.format !== "module") return this.commonJs.exports;
    if (this.#getters.has("module.exports")) return this.namespace["module.exports"];
    this.#required ??= Object.defineProperty(namespaceOf(this), "__esModule", { value: true });
    return this.#required;
  }

  getterOf(name: string): Getter {
    if (name === "*") return () => this.namespace;
    const own = this.#getters.get(name);
    if (own) return own;
    // What is passed on from another module may not be known until that has been loaded.
    let get: Getter | undefined;
    return () => {
      get ??= this.#passedOn(name);
      return get?.();
    };
  }

  names(seen = new Set<Exports>()): string[] {
    if (seen.has(this)) return [];
    seen.add(this);
    const named = this.file.reexports.map(({ exported }) => exported).filter((name) => !this.lacks(name));
    const starred = this.#stars().flatMap((each) => each.names(seen).filter((name) => name !== "default"));
    return [...new Set([...this.#getters.keys(), ...named, ...starred])];
  }

  lacks(name: string, seen = new Set<Exports>()): boolean {
    if (this.#getters.has(name)) return false;
    if (seen.has(this)) return true;
    const path = new Set(seen).add(this);
    const named = this.file.reexports.find(({ exported }) => exported === name);
    if (named) return named.name !== "*" && this.#dependency(named.specifier).lacks(named.name, path);
    return name === "default" || this.#stars().every((each) => each.lacks(name, path));
  }

  #passedOn(name: string): Getter | undefined {
    const named = this.file.reexports.find(({ exported }) => exported === name);
    if (named) return this.lacks(name) ? undefined : this.#dependency(named.specifier).getterOf(named.name);
    return this.#stars()
      .find((each) => each.names(new Set([this])).includes(name))
      ?.getterOf(name);
  }

  #stars(): Exports[] {
    return this.file.starExports.map((specifier) => this.#dependency(specifier));
  }

  #dependency(specifier: string): Exports {
    return this.dependencies.get(specifier) as Exports;
  }

  #run(): Promise<unknown> | undefined {
    // Its packages have been loaded by now.
    this.#checkImports();
    const result = this.#body.next();
    return this.file.hasTopLevelAwait ? (result as Promise<unknown>) : undefined;
  }

  #finish(): undefined {
    this.#running = undefined;
    this.commonJs.loaded = true;
  }
}
