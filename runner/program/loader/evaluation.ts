import { createRequire } from "node:module";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { isMainThread } from "node:worker_threads";
import { currentScope, loadAsHost, noteImports, requireAsHost, runAsHost } from "../../host/index.ts";
import { host } from "../../kernel/index.ts";
import { attempt, displayPath, errorAt, startOf, UserError } from "../../source/index.ts";
import type { Program } from "../context/types.ts";
import type { CompiledFile } from "./compiled-file.ts";
import type { Request } from "./compiler/types.ts";
import { type Exports, exportsOfCommonJs, exportsOfConstants, exportsOfNamespace, LateExports } from "./exports.ts";
import { importExternal, type Namespace, preloadedNamespace, requireExternal, urlOf } from "./externals.ts";
import { settingsOf } from "./file-settings.ts";
import { addFiles, cannotImport, fileAt, type Image, targetOf } from "./image.ts";
import { Module } from "./module.ts";
import { type Importer, isNotFound, resolveTarget, type Target } from "./resolve.ts";
import { functionOf } from "./script.ts";
import { VitestModules } from "./vitest.ts";

/** What the loader needs from the runner of a program. */
export interface LoaderHost {
  /** Keeps the realm waiting for `work`, so that how long it takes makes no difference. */
  waitFor(work: Promise<unknown>): void;
  hasEnded(): boolean;
  warn(message: string): void;
  /** The program has loaded, or tried to load, a file that its image did not have. */
  onImageGrown?(): void;
}

const OWN_BUILTINS = ["node:process", "node:module", "node:worker_threads"];
const IS_MAIN_THREAD = isMainThread;

type OwnTarget = Extract<Target, { kind: "own" }>;

/** An installed package that a module imports, and that is yet to be loaded. */
interface PendingPackage {
  readonly importer: CompiledFile;
  readonly request: Request;
  readonly target: Target;
  readonly exports: LateExports;
}

/** Evaluates a program's module, and gives the program that it exports. Throws `UserError` if it cannot start. */
export async function evaluateProgram(image: Image, loaderHost: LoaderHost): Promise<Program> {
  const exported = await new Evaluation(image, loaderHost).start();
  if (typeof exported.default === "function") return exported.default as Program;
  const message = `${displayPath(image.entry)} has no component as its default export`;
  throw new UserError([
    errorAt(startOf(image.entry), "no-component", message, "write: export default component((ctx) => { … });"),
  ]);
}

/** The modules of one run of a program. Each run has its own, as a new process would. */
class Evaluation {
  readonly #image: Image;
  readonly #host: LoaderHost;
  readonly #vitest = VitestModules.ifPlugged();
  /** By path, with the query that it was imported with. */
  readonly #modules = new Map<string, Module>();
  readonly #packages = new Map<string, LateExports>();
  /** `require.cache`. A file that is deleted from it is evaluated again. */
  readonly #cache: Record<string, object> = Object.create(null);
  #hostWork: Promise<unknown> = Promise.resolve();
  #imageSize: number;

  constructor(image: Image, loaderHost: LoaderHost) {
    this.#image = image;
    this.#host = loaderHost;
    this.#imageSize = sizeOf(image);
  }

  async start(): Promise<{ default: unknown }> {
    const [scope, { targets }] = [currentScope(), this.#image];
    if (scope)
      noteImports(scope, () => [...targets.values()].flatMap(({ kind, id }) => (kind === "installed" ? id : [])));
    const vitest = this.#vitest;
    if (vitest) await this.#waitFor(() => vitest.prepare(this.#image));
    const module = this.#instantiate({ kind: "own", id: this.#image.main, suffix: "" });
    await this.#evaluate(
      module,
      ({ importer, request }, error) => new UserError([cannotImport(importer, request, error)]),
    );
    return { default: module.exportsFor(true).getterOf("default")() };
  }

  async #import(importer: CompiledFile, specifier: string): Promise<Namespace> {
    const image = this.#image;
    const { target, namespace } = await this.#waitFor(async () => {
      const target = targetOf(image, importer, specifier, "import()");
      // A fault is thrown when the module is instantiated, in the form that Node gives it.
      if (target.kind === "own") await addFiles(image, target.id).catch(ignoreUserError);
      await this.#vitest?.prepare(image, [specifier, target]);
      const mock = this.#vitest?.mockOf(specifier, target);
      return { target, namespace: mock ?? (target.kind === "own" ? undefined : await importExternal(target)) };
    });
    if (namespace) return unwrapped((this.#ownBuiltin(target)?.getterOf("*")() as Namespace) ?? namespace);
    const module = this.#instantiate(target as OwnTarget);
    await this.#evaluate(module, (_, error) => error);
    return unwrapped(module.namespace);
  }

  #require(importer: Importer, specifier: string): unknown {
    const target = targetOf(this.#image, importer, specifier, "require");
    if (target.kind !== "own") return this.#requireExternal(target, importer.path);
    if (!(target.id in this.#cache)) this.#modules.delete(target.id);
    const module = this.#instantiate(target);
    const steps = [...this.#stepsTo(module)];
    const awaiting = steps.find((step): step is Module => step instanceof Module && step.file.hasTopLevelAwait);
    if (awaiting) {
      const message = `require() cannot load ${displayPath(awaiting.file.path)}, which awaits at its top level; use import()`;
      throw Object.assign(new Error(message), { code: "ERR_REQUIRE_ASYNC_MODULE" });
    }
    try {
      for (const step of steps) {
        if (step instanceof Module) void step.evaluate();
        else step.exports.loaded ??= this.#requirePackage(step);
      }
      void module.evaluate();
    } catch (error) {
      delete this.#cache[target.id];
      throw error;
    }
    return module.required;
  }

  async #evaluate(root: Module, toError: (step: PendingPackage, error: unknown) => unknown): Promise<void> {
    const steps = [...this.#stepsTo(root)];
    for (const step of steps) if (step instanceof Module && step.file.hasTopLevelAwait) await step.ready;
    for (const step of steps) {
      if (step instanceof Module) void step.evaluate();
      else {
        step.exports.loaded ??= await this.#waitFor(() => this.#importPackage(step)).catch((error: unknown) => {
          throw toError(step, error);
        });
      }
    }
    await root.evaluate();
  }

  /** What is left to do before `module` has run, in Node's order: each import as it is written, and then the module. */
  *#stepsTo(module: Module, seen = new Set<Module>()): Generator<Module | PendingPackage> {
    if (module.hasStarted || seen.has(module)) return;
    seen.add(module);
    for (const request of declaredRequests(module.file)) {
      const { specifier } = request;
      const [own, exports] = [module.imported.get(specifier), module.dependencies.get(specifier)];
      if (own) yield* this.#stepsTo(own, seen);
      else if (exports instanceof LateExports && !exports.loaded) {
        yield {
          importer: module.file,
          request,
          target: targetOf(this.#image, module.file, specifier, "import"),
          exports,
        };
      }
    }
    yield module;
  }

  /** Makes and links a module and all that it imports. If that fails, none of them is kept. */
  #instantiate(root: OwnTarget): Module {
    const added = new Map<string, Module>();
    const add = (target: OwnTarget): Module => {
      const key = target.id + target.suffix;
      const known = this.#modules.get(key) ?? added.get(key);
      if (known) return known;
      const module = this.#createModule(target);
      added.set(key, module);
      for (const { specifier } of declaredRequests(module.file)) {
        const next = targetOf(this.#image, module.file, specifier, "import");
        const mock = this.#vitest?.mockOf(specifier, next);
        const own = !mock && next.kind === "own" ? add(next) : undefined;
        if (own) module.imported.set(specifier, own);
        const exports = mock ? exportsOfNamespace(mock) : own?.exportsFor(module.file.settings.isCommonJs);
        module.dependencies.set(specifier, exports ?? this.#exportsOf(next, module.file));
      }
      return module;
    };
    const module = add(root);
    for (const each of added.values()) each.link();
    for (const [key, each] of added) {
      this.#modules.set(key, each);
      this.#cache[key] = each.commonJs;
    }
    return module;
  }

  #createModule(target: OwnTarget): Module {
    const file = this.#fileAt(target.id);
    if (file.lacksMetadata) {
      this.#host.warn(
        `emitDecoratorMetadata is not supported, so the decorators in ${displayPath(file.path)} are given no types; ` +
          "name each type in its decorator, or compile the program with tsc and run the .js file",
      );
    }
    const meta = {
      url: urlOf(target),
      filename: file.path,
      dirname: dirname(file.path),
      resolve: (specifier: unknown) => resolveUrl(String(specifier), file),
    };
    return new Module(file, this.#vitest?.functionOf(file) ?? functionOf(file, this.#image.isInspected), {
      meta,
      require: this.#requireFor(file),
      import: async (specifier) => this.#import(file, `${specifier}`),
    });
  }

  #fileAt(path: string): CompiledFile {
    try {
      return runAsHost(() => fileAt(this.#image, path));
    } finally {
      this.#reportGrowth();
    }
  }

  #requireFor(importer: Importer): NodeJS.Require {
    const nodes = nodesRequireOf(importer);
    const resolve = (specifier: string, options?: { paths?: string[] }): string => {
      if (options?.paths) return nodes.resolve(specifier, options);
      const target = targetOf(this.#image, importer, specifier, "require");
      if (target.kind === "builtin") return specifier;
      return target.kind === "realm-runner" ? fileURLToPath(urlOf(target)) : target.id;
    };
    return Object.assign((specifier: string) => this.#require(importer, specifier), nodes, {
      resolve: Object.assign(resolve, nodes.resolve),
      cache: this.#cache,
    });
  }

  #exportsOf(target: Target, importer: CompiledFile): Exports {
    const { isCommonJs } = importer.settings;
    if (target.kind === "builtin" && isCommonJs) return exportsOfValue(this.#requireExternal(target, importer.path));
    const namespace = preloadedNamespace(target);
    if (namespace && target.kind === "realm-runner") return exportsOfConstants(namespace);
    if (namespace) return this.#ownBuiltin(target) ?? exportsOfNamespace(namespace);
    const key = `${isCommonJs} ${target.id}`;
    if (!this.#packages.has(key)) this.#packages.set(key, new LateExports());
    return this.#packages.get(key) as Exports;
  }

  /** From CommonJS a package is required, as under tsx. One that refuses that, as vitest does, is imported. */
  async #importPackage(step: PendingPackage): Promise<Exports> {
    const { importer, request } = step;
    const required = importer.settings.isCommonJs ? attempt(() => this.#requirePackage(step)) : undefined;
    if (required) return required;
    const target = attempt(() => targetOf(this.#image, importer, request.specifier, "import()")) ?? step.target;
    return exportsOfNamespace(await importExternal(target));
  }

  #requirePackage({ target, importer }: PendingPackage): Exports {
    return exportsOfValue(this.#requireExternal(target, importer.path), importer.settings.isCommonJs);
  }

  #requireExternal(target: Target, importer: string): unknown {
    // Inside a component, the global is the program's own.
    if (target.id === "node:process") return globalThis.process;
    const exported = requireAsHost(() => requireExternal(target, importer));
    // Packages are told that a program's worker is the main thread. Its own code can tell which runner it has.
    if (target.id === "node:worker_threads") return withProperty(exported as object, "isMainThread", IS_MAIN_THREAD);
    if (target.id !== "node:module") return exported;
    const createOwnRequire = (base: string | URL): NodeJS.Require => {
      const named = String(base).startsWith("file:") ? fileURLToPath(base) : String(base);
      const path = named.replace(/[\\/]$/, "$&index.js");
      return this.#requireFor({ path, settings: settingsOf(path) });
    };
    return withProperty(exported as object, "createRequire", createOwnRequire);
  }

  /** Those of Node's modules that a program sees its own version of. */
  #ownBuiltin(target: Target): Exports | undefined {
    return OWN_BUILTINS.includes(target.id)
      ? exportsOfValue(this.#requireExternal(target, this.#image.main))
      : undefined;
  }

  #reportGrowth(): void {
    const size = sizeOf(this.#image);
    if (size > this.#imageSize) this.#host.onImageGrown?.();
    this.#imageSize = size;
  }

  /**
   * Does work for the program outside its scope, while the realm waits. The work is done one piece at a time, and only
   * after the program's promise jobs have run, so that what is cached makes no difference to the order of anything.
   */
  async #waitFor<T>(task: () => Promise<T>): Promise<T> {
    const importer = currentScope();
    const work = runAsHost(() =>
      this.#hostWork
        .then(() => new Promise((resolve) => host.setImmediate(resolve)))
        .then(() => loadAsHost(importer, task)),
    );
    this.#hostWork = work.catch(() => {});
    this.#host.waitFor(work);
    await this.#hostWork;
    return this.#host.hasEnded() ? new Promise(() => {}) : work;
  }
}

function withProperty(module: object, name: string, value: unknown): object {
  return new Proxy(module, { get: (_, key) => (key === name ? value : Reflect.get(module, key)) });
}

function sizeOf({ files, atFault }: Image): number {
  return files.size + atFault.size;
}

function declaredRequests({ requests }: CompiledFile): Request[] {
  return requests.filter(({ kind }) => kind === "import");
}

function exportsOfValue(value: unknown, heedsEsModule = false): Exports {
  const isNamespace = Object(value)[Symbol.toStringTag] === "Module";
  return exportsOfCommonJs(() => value, { heedsEsModule: heedsEsModule || isNamespace, isComplete: () => true });
}

/** As under tsx, `import()` of an ES module that has been compiled to CommonJS gives that module's exports. */
function unwrapped(namespace: Namespace): Namespace {
  const exported = "default" in namespace ? namespace.default : undefined;
  return typeof exported === "object" && exported !== null && "__esModule" in exported ? exported : namespace;
}

/** `import.meta.resolve`, to which a file need not exist. */
function resolveUrl(specifier: string, importer: Importer): string {
  try {
    return urlOf(resolveTarget(specifier, importer, "import"));
  } catch (error) {
    const { url } = error as { url?: string };
    if (url === undefined || !isNotFound(error)) throw error;
    return url;
  }
}

function ignoreUserError(error: unknown): void {
  if (!(error instanceof UserError)) throw error;
}

const nodesRequires = new WeakMap<Importer, NodeJS.Require>();

/** Every start of a file shares one. */
function nodesRequireOf(importer: Importer): NodeJS.Require {
  const require = nodesRequires.get(importer) ?? createRequire(importer.path);
  nodesRequires.set(importer, require);
  return require;
}
