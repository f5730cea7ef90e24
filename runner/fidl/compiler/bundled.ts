import { findFiles, isFolder, packagePath, type SourceFile, sourceOf } from "../../source/index.ts";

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
