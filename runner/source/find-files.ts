import { type Dirent, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { displayPath } from "./paths.ts";
import { UserError } from "./user-error.ts";

/**
 * Expands each folder to the files under it that have this extension, in a fixed order, and keeps the other paths. It
 * skips `node_modules`, hidden files and folders, and links to folders. Throws `UserError` for a folder with no such
 * file.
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
    return statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
  } catch {
    return false;
  }
}

/** As `findFiles`, for one folder that may have none, or not be there. */
export function filesUnder(folder: string, extension: string): string[] {
  if (!isFolder(folder)) return [];
  let entries: Dirent[];
  try {
    entries = readdirSync(folder, { withFileTypes: true });
  } catch {
    // Return the folder itself. Reading it will report the error, and the other files are still read.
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
