// One bounded search of a folder for manifests and build files.
import { type Dirent, readdirSync, statSync } from "node:fs";
import { join } from "node:path";

export const BUILD_FILES: readonly string[] = ["BUILD.gn", "BUILD.bazel"];

/** A whole Fuchsia checkout is over this, and is better served by its build files or by `urls`. */
export const MAX_SEARCHED_ENTRIES = 200_000;

export interface FolderIndex {
  /** From a file's name to its paths. */
  readonly manifests: ReadonlyMap<string, readonly string[]>;
  readonly buildFiles: readonly string[];
  /** False if the search stopped at its limit, so that no match is known to be the only one. */
  readonly complete: boolean;
}

/** Breadth first. It enters no `node_modules`, dot folder or link to a folder. */
export function indexFolder(top: string): FolderIndex {
  const manifests = new Map<string, string[]>();
  const buildFiles: string[] = [];
  const folders = [top];
  let seen = 0;
  for (const folder of folders) {
    if (seen > MAX_SEARCHED_ENTRIES) return { manifests, buildFiles, complete: false };
    for (const entry of entriesOf(folder)) {
      seen++;
      const { name } = entry;
      if (entry.isDirectory()) {
        if (name !== "node_modules" && !name.startsWith(".")) folders.push(join(folder, name));
      } else if (name.endsWith(".cml")) {
        const paths = manifests.get(name) ?? [];
        paths.push(join(folder, name));
        manifests.set(name, paths);
      } else if (BUILD_FILES.includes(name)) {
        buildFiles.push(join(folder, name));
      }
    }
  }
  return { manifests, buildFiles, complete: true };
}

export function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch {
    // A name that is too long, or a folder that may not be entered.
    return false;
  }
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}
