// Reads the .fidl files to compile: the user's, and those that ship in this package.
import { join, resolve } from "node:path";
import {
  type Diagnostic,
  errorAt,
  filesUnder,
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

/** The files of a library, from the first of `fidlPaths` that has it, or else from this package. */
export function findLibrary(
  library: string,
  fidlPaths: readonly string[],
  findElsewhere?: (library: string) => SourceFile[],
): { origin: "path" | "bundled"; sources: SourceFile[] } | undefined {
  for (const folder of fidlPaths) {
    // A library's folder may also hold another's files, such as those of its tests.
    const sources = readFiles(filesUnder(join(folder, library), ".fidl")).filter(
      (one) => (libraryOf(one) ?? library) === library,
    );
    if (sources.length > 0) return { origin: "path", sources };
  }
  const elsewhere = findElsewhere?.(library) ?? [];
  if (elsewhere.length > 0) return { origin: "path", sources: elsewhere };
  const sources = bundledSources(library);
  return sources.length > 0 ? { origin: "bundled", sources } : undefined;
}

/** The name on a file's `library` line, found without parsing the rest. */
export function libraryOf({ text }: SourceFile): string | undefined {
  return /\blibrary\s+([\w.]+)\s*;/.exec(text.replace(/\/\/.*|"(?:[^"\\\n]|\\.)*"/g, ""))?.[1];
}

/** The files of a library that ships in this package, if there is one of that name. */
export function bundledSources(library: string): SourceFile[] {
  // A platform library has a folder of its name, which saves a search for `zx` on most runs.
  const own = packagePath("fidl", library);
  return (isFolder(own) ? findFiles([own], ".fidl") : findFiles([packagePath("components")], ".fidl"))
    .flatMap((path) => sourceOf(path) ?? [])
    .filter((source) => libraryOf(source) === library);
}
