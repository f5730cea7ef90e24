// Reads the .fidl files to compile: the user's, and those that ship in this package.
import { resolve } from "node:path";
import {
  type Diagnostic,
  errorAt,
  findFiles,
  isFolder,
  packagePath,
  readSource,
  type SourceFile,
  sourceOf,
  startOf,
  UserError,
} from "../../source/index.ts";

/**
 * Reads each file once, in the place where it is last named. A folder stands for the `.fidl` files under it.
 * Throws `UserError` if any cannot be read.
 */
export function readFiles(paths: readonly string[]): SourceFile[] {
  const distinct = new Map<string, string>();
  for (const path of findFiles(paths, ".fidl")) {
    distinct.delete(resolve(path));
    distinct.set(resolve(path), path);
  }
  const faults: Diagnostic[] = [];
  const sources = [...distinct.values()].flatMap((path) => {
    const result = readSource(path);
    if (result.ok) return [result.source];
    faults.push(errorAt(startOf(path), result.fault, `${path} ${result.reason}`));
    return [];
  });
  if (faults.length > 0) throw new UserError(faults);
  return sources;
}

/** Every `.fidl` file that ships in this package: the platform's libraries, and those of the bundled components. */
export function bundledPaths(): string[] {
  return findFiles([packagePath("fidl"), packagePath("components")], ".fidl");
}

/** The files of a library that ships in this package, if there is one of that name. */
export function bundledSources(library: string): SourceFile[] {
  // A platform library has a folder of its name, which saves a search for `zx` on most runs.
  const own = packagePath("fidl", library);
  const line = new RegExp(`^library ${library.replaceAll(".", "\\.")};`, "m");
  return (isFolder(own) ? findFiles([own], ".fidl") : bundledPaths())
    .flatMap((path) => sourceOf(path) ?? [])
    .filter(({ text }) => line.test(text));
}
