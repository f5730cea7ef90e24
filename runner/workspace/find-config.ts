// Imports nothing of the router, so that `realm check` can look for a project without loading one.
import { dirname, join, resolve } from "node:path";
import { isFile } from "./folder-index.ts";

export const CONFIG_FILE_NAME = "realm.config.json5";

/** The nearest config file in or above a folder. */
export function findConfigFile(start: string): string | undefined {
  for (let folder = resolve(start); ; folder = dirname(folder)) {
    const path = join(folder, CONFIG_FILE_NAME);
    if (isFile(path)) return path;
    if (dirname(folder) === folder) return undefined;
  }
}
