import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { packagePath, type SourceFile, sourceOf } from "../../diagnostics/index.ts";

/** Every `.fidl` file that ships in this package: the platform's libraries, and those of the bundled components. */
export function bundledPaths(): string[] {
  return [...fidlFilesUnder(packagePath("fidl")), ...fidlFilesUnder(packagePath("components"))];
}

/** The files of a library that ships in this package, if there is one of that name. */
export function bundledSources(library: string): SourceFile[] {
  // A platform library has a folder of its name, which saves a search for `zx` on most runs.
  const own = fidlFilesUnder(packagePath("fidl", library));
  const line = new RegExp(`^library ${library.replaceAll(".", "\\.")};`, "m");
  return (own.length > 0 ? own : bundledPaths())
    .flatMap((path) => sourceOf(path) ?? [])
    .filter(({ text }) => line.test(text));
}

function fidlFilesUnder(folder: string): string[] {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".fidl"))
    .sort()
    .map((file) => join(folder, file));
}
