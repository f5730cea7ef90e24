import { readFileSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { UserError } from "../../source/index.ts";
import type { SourceText } from "../debug/address-space.ts";
import { type Evaluate, type Image, link } from "./image.ts";
import { readPrebuilt } from "./prebuilt.ts";

export interface LoadedModule {
  readonly image: Image;
  readonly evaluate: Evaluate;
  /** The user's files that went into it. */
  readonly inputs: readonly string[];
  /** What they held then, for a backtrace that is taken after they have been edited. */
  readonly sources: readonly SourceText[];
}

// Compiled code holds no state, so realms may share it.
const loaded = new Map<string, LoadedModule & { readonly stamp: string }>();
/** For a module that last failed to compile: the files at fault, and their folders, where a missing import may appear. */
const atFault = new Map<string, string[]>();
const loading = new Map<string, Promise<LoadedModule>>();

/** The module at `entry`, if it is compiled already and none of its files has changed since. */
export function cachedModule(entry: string): LoadedModule | undefined {
  const module = loaded.get(entry);
  return module && module.stamp === stampOf(module.inputs) ? module : undefined;
}

export function loadModule(entry: string): Promise<LoadedModule> {
  const pending = loading.get(entry) ?? compileAndLink(entry).finally(() => loading.delete(entry));
  loading.set(entry, pending);
  return pending;
}

/** The files whose change could change the module at `entry`, as far as is known. */
export function filesOf(entry: string): string[] {
  return [entry, ...(loaded.get(entry)?.inputs ?? []), ...(atFault.get(entry) ?? [])];
}

async function compileAndLink(entry: string): Promise<LoadedModule> {
  const { image, inputs } = readPrebuilt(entry) ?? (await compileNow(entry));
  atFault.delete(entry);
  const sources = inputs.map((path) => ({ path, text: readFileSync(path, "utf8") }));
  const module = { image, inputs, sources, evaluate: await link(image), stamp: stampOf(inputs) };
  loaded.set(entry, module);
  return module;
}

async function compileNow(entry: string): Promise<{ image: Image; inputs: string[] }> {
  const { compile } = await import("./compile.ts");
  return compile(entry).catch((error: unknown) => {
    if (error instanceof UserError)
      atFault.set(
        entry,
        error.diagnostics.flatMap(({ file }) => [file, dirname(file)]),
      );
    throw error;
  });
}

function stampOf(files: readonly string[]): string {
  return files
    .map((file) => statSync(file, { throwIfNoEntry: false }))
    .map((stats) => `${stats?.mtimeMs}:${stats?.size}`)
    .join();
}
