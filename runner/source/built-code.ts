// Loads the package's built code, which is CommonJS, with V8's code cache. Compiling that code would take a third of a
// short run. Node's own compile cache begins at 22.1, and leaves out each function that has not yet been called.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { cachedDataVersionTag, setFlagsFromString } from "node:v8";
import { runInThisContext, Script } from "node:vm";
import { CacheEntry } from "./disk-cache.ts";
import { packagePath } from "./paths.ts";

type Exports = Record<string, unknown>;
type Module = { exports: Exports };
type ModuleFunction = (exports: Exports, require: (id: string) => unknown, module: Module, filename: string) => void;

/** By path. The built code imports this module too, and must get this copy. */
const modules = new Map<string, Module>([
  [packagePath("dist", "built-code.js"), { exports: { loadBuilt, importBuilt } }],
]);

/** The exports of a file of `dist/`. `imported` has the ES modules that it needs, which it cannot `require`. */
export function loadBuilt(name: string, imported: Readonly<Record<string, unknown>> = {}): unknown {
  return load(packagePath("dist", name), imported);
}

/** `import()` for the built code, since a script from the code cache cannot call it. */
export function importBuilt(specifier: string): Promise<Exports> {
  return import(specifier);
}

function load(path: string, imported: Readonly<Record<string, unknown>>): Exports {
  const known = modules.get(path);
  if (known) return known.exports;
  const evaluate = compile(path);
  const require = createRequire(path);
  const requireBuilt = (id: string): unknown =>
    id.startsWith(".") ? load(join(dirname(path), id), imported) : (imported[id] ?? require(id));
  const module = { exports: {} };
  modules.set(path, module);
  try {
    evaluate(module.exports, requireBuilt, module, path);
  } catch (error) {
    modules.delete(path);
    throw error;
  }
  return module.exports;
}

function compile(filename: string): ModuleFunction {
  const bytes = readFileSync(filename);
  const code = `(function (exports, require, module, __filename) {${bytes.toString()}\n})`;
  // Under jest this package runs in a context of its own, which only `eval` can reach.
  // biome-ignore lint/security/noGlobalEval: it is our own code
  if (runInThisContext("globalThis") !== globalThis) return globalThis.eval(`${code}\n//# sourceURL=${filename}`);

  // The tag covers V8's version and flags.
  const entry = CacheEntry.of(filename, [bytes], `v8 ${cachedDataVersionTag()}`);
  const cachedData = entry?.read();
  let script = cachedData && new Script(code, { filename, cachedData });
  if (!script || script.cachedDataRejected) {
    entry?.write(() => {
      script = compileEveryFunction(code, filename);
      return script.createCachedData();
    });
  }
  return (script ?? new Script(code, { filename })).runInThisContext();
}

/** V8 compiles a function at its first call, and caches only what it has compiled. */
function compileEveryFunction(code: string, filename: string): Script {
  setFlagsFromString("--no-lazy");
  try {
    return new Script(code, { filename });
  } finally {
    setFlagsFromString("--lazy");
  }
}
