// A compiled file, as a script of V8's.
import { pathToFileURL } from "node:url";
import { constants, runInThisContext } from "node:vm";
import type { CompiledFile } from "./compiled-file.ts";
import { IMPORTS, LOADER } from "./compiler/types.ts";

/** What a file's script evaluates to. Each call makes a new instance of the module. */
export type ModuleFunction = (
  loader: object,
  imports: object,
  ...commonJs: [require: NodeJS.Require, filename: string, dirname: string, module: object, exports: unknown]
) => () => Generator | AsyncGenerator;

export const SCRIPT_SCHEME = "realm-program:";

const functions = new WeakMap<CompiledFile, ModuleFunction>();

/** The script's name in V8, until a source map replaces it in a stack trace. */
export function scriptNameOf({ hash }: CompiledFile): string {
  return SCRIPT_SCHEME + hash;
}

/**
 * One function expression, which moves none of the file's code. With `seesImports`, code that is evaluated in the file
 * later, by `eval` or in DevTools, can use its imports too.
 */
export function scriptOf({ code, settings }: CompiledFile, seesImports = false): string {
  const names = [
    LOADER,
    IMPORTS,
    "require",
    "__filename",
    "__dirname",
    ...(settings.isCommonJs ? ["module", "exports"] : []),
  ];
  return `(function (${names.join(", ")}) { ${seesImports ? `with (${IMPORTS}) ` : ""}return ${code} })`;
}

/** The file's source map for tools other than ours, which find the source by it. */
export function portableMapOf({ sourceMap, text }: CompiledFile, source: string): string {
  const { names, mappings } = JSON.parse(sourceMap);
  return JSON.stringify({ version: 3, names, sources: [source], sourcesContent: [text], mappings });
}

export function functionOf(file: CompiledFile, isInspected = false): ModuleFunction {
  const made = functions.get(file) ?? evaluate(file, isInspected);
  functions.set(file, made);
  return made;
}

function evaluate(file: CompiledFile, isInspected: boolean): ModuleFunction {
  const name = scriptNameOf(file);
  const lines = [scriptOf(file, isInspected || file.callsEval), `//# sourceURL=${name}`];
  if (isInspected) {
    const map = Buffer.from(portableMapOf(file, pathToFileURL(file.path).href)).toString("base64");
    lines.push(`//# sourceMappingURL=data:application/json;base64,${map}`);
  }
  // Under jest this package runs in a context of its own, which only `eval` can reach.
  // biome-ignore lint/security/noGlobalEval: it is the user's program
  if (runInThisContext("globalThis") !== globalThis) return globalThis.eval(lines.join("\n"));
  return runInThisContext(lines.join("\n"), {
    // Packages such as pino and bindings look for other files beside the file that has called them.
    filename: `${file.path}?${name}`,
    importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
  });
}
