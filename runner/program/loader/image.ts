import { createRequire } from "node:module";
import { Script } from "node:vm";
import { displayPath, errorAt, startOf, UserError } from "../../source/index.ts";
import type { Program } from "../context/types.ts";
import { registerSourceMap } from "./stack-traces.ts";

/** A program's module and all of its own imports, compiled to one function. It is plain data. */
export interface Image {
  /** The module's path. */
  readonly entry: string;
  /** The script's name in V8, until a source map replaces it in a stack trace. */
  readonly scriptName: string;
  readonly code: string;
  readonly sourceMap: string;
  /** What it imports from packages, Node and `realm-runner`. */
  readonly externals: readonly string[];
}

/** The names by which an image's code reaches the outside. */
export const IMPORT = "__realmImport";
export const EXPORT = "__realmExport";
export const PROLOGUE = `(async function (${IMPORT}, ${EXPORT}, require) { "use strict";`;
export const EPILOGUE = "})";

type Namespace = Record<string, unknown>;
type ModuleFunction = (
  importName: (index: number, name: string) => unknown,
  exportAll: (module: Namespace) => void,
  require: NodeJS.Require,
) => Promise<void>;

/** Runs the module's top level and gives its exports. Each call has module state of its own, as a new process would. */
export type Evaluate = () => Promise<Namespace>;

export async function link(image: Image): Promise<Evaluate> {
  const externals = await Promise.all(image.externals.map(importExternal));
  registerSourceMap(image);
  const run: ModuleFunction = new Script(image.code, { filename: image.scriptName }).runInThisContext();
  const require = createRequire(image.entry);
  return async () => {
    let exported: Namespace = {};
    await run(
      (index, name) => externals[index]?.[name],
      (module) => {
        exported = module;
      },
      require,
    );
    return exported;
  };
}

/** Evaluates a module, and gives the program that it exports. Throws `UserError` if there is none. */
export async function programOf(evaluate: Evaluate, entry: string): Promise<Program> {
  const exported = (await evaluate()).default;
  if (typeof exported === "function") return exported as Program;
  const message = `${displayPath(entry)} has no component as its default export`;
  throw new UserError([
    errorAt(startOf(entry), "no-component", message, "write: export default component((ctx) => { … });"),
  ]);
}

/** `realm-runner` is imported from here, by its own name, so that every program gets the copy that is running it. */
export function importExternal(specifier: string): Promise<Namespace> {
  return import(specifier);
}
