import { type Dirent, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { displayPath } from "./paths.ts";
import { UserError } from "./user-error.ts";

/**
 * Each path that is not a folder, and the files with this extension under each that is, in a fixed order.
 * The search leaves out `node_modules`, hidden files and folders, and links to folders.
 * Throws `UserError` for a folder that has none.
 */
export function findFiles(paths: readonly string[], extension: string): string[] {
  return paths.flatMap((path) => {
    if (!isFolder(path)) return [path];
    const files = filesUnder(path, extension);
    if (files.length === 0) throw new UserError(`there is no ${extension} file under ${displayPath(path)}`);
    return files;
  });
}

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

function filesUnder(folder: string, extension: string): string[] {
  let entries: Dirent[];
  try {
    entries = readdirSync(folder, { withFileTypes: true });
  } catch {
    // Reading it as a file reports it, without keeping the others from being read.
    return [folder];
  }
  return entries
    .filter(({ name }) => !name.startsWith(".") && name !== "node_modules")
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return filesUnder(path, extension);
      return entry.name.endsWith(extension) ? [path] : [];
    });
}
