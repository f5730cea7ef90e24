import { type Diagnostic, errorAt, hasErrors, type SourceFile, startOf } from "../../source/index.ts";
import { bundledSources, type Compilation, type CompileOptions, compile } from "../compiler/index.ts";
import type * as ir from "../ir.ts";
import { generate } from "./generate.ts";

export interface Bindings {
  /** The text of a module for each library among the files or from `fidlPaths`, by the library's name. Empty after an error. */
  readonly modules: ReadonlyMap<string, string>;
  /** The libraries compiled from `.fidl` files, each after its imports, bundled ones included. */
  readonly compiled: readonly ir.Library[];
  readonly diagnostics: readonly Diagnostic[];
}

/**
 * Generates bindings from `.fidl` files and from `.json` files of IR. The modules belong in one folder, each named for
 * its library. An import that is neither among the files nor in `fidlPaths` comes from this package if it has one,
 * else from that folder.
 */
export async function generateBindings(
  sources: readonly SourceFile[],
  options: CompileOptions = {},
): Promise<Bindings> {
  const irFiles = sources.filter(({ path }) => /\.json(\.golden)?$/i.test(path));
  const compilation = compileWhatWill(
    sources.filter((source) => !irFiles.includes(source)),
    options,
  );
  const diagnostics = [...compilation.diagnostics];
  const libraries = new Map(
    compilation.libraries
      .filter(({ name }) => compilation.origins.get(name) !== "bundled")
      .map((one) => [one.name, one]),
  );
  const given = new Set([...libraries.keys()].filter((name) => compilation.origins.get(name) === "given"));
  for (const file of irFiles) {
    // Loaded only here, because its validator is large and most runs are given no IR.
    const library = (await import("./read-ir.ts")).readIr(file);
    if (given.has(library.name)) {
      diagnostics.push(errorAt(startOf(file.path), "fi-0041", `another input is also the library ${library.name}`));
    }
    given.add(library.name);
    libraries.set(library.name, library);
  }
  if (hasErrors(diagnostics)) return { modules: new Map(), compiled: [], diagnostics };

  const specifierOf = (name: string): string =>
    libraries.has(name) || bundledSources(name).length === 0 ? `./${name}.js` : `realm-runner/fidl/${name}`;
  return {
    modules: new Map([...libraries].map(([name, library]) => [name, generate(library, specifierOf)])),
    compiled: compilation.libraries,
    diagnostics,
  };
}

/** The user did not name `options.libraries`, so one that does not compile is left out, with a warning. */
function compileWhatWill(sources: readonly SourceFile[], options: CompileOptions): Compilation {
  const whole = compile(sources, options);
  if (!hasErrors(whole.diagnostics) || !options.libraries) return whole;
  const warnings: Diagnostic[] = [];
  const libraries = options.libraries.filter((name) => {
    const { diagnostics } = compile(sources, { ...options, libraries: [name] });
    const fault = diagnostics.find(({ severity }) => severity === "error");
    if (fault) warnings.push({ ...fault, severity: "warning", message: `${name} is left out: ${fault.message}` });
    return !fault;
  });
  const rest = compile(sources, { ...options, libraries });
  return hasErrors(rest.diagnostics) ? rest : { ...rest, diagnostics: [...rest.diagnostics, ...warnings] };
}
