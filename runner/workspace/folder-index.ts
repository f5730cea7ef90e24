// One bounded search of a folder for manifests, FIDL files and build files.
import { type Dirent, readdirSync, statSync } from "node:fs";
import { join } from "node:path";

export const BUILD_FILES: readonly string[] = ["BUILD.gn", "BUILD.bazel", "BUILD"];

/** A folder with one of these is a build's output, or a cache. */
const OUTPUT_MARKERS = new Set(["args.gn", "build.ninja", "CACHEDIR.TAG"]);

export interface FolderIndex {
  /** From a file's name to its paths. */
  readonly manifests: ReadonlyMap<string, readonly string[]>;
  readonly fidlFiles: readonly string[];
  /** Those that have a build file. */
  readonly buildFolders: readonly string[];
  /** False if the search stopped at its limit, so that no match is known to be the only one. */
  readonly complete: boolean;
}

/** Searches each folder at most once. */
export class FolderIndexes {
  /** How many files and folders one search may see. */
  readonly limit: number;
  readonly #skipped: ReadonlySet<string>;
  readonly #indexes = new Map<string, FolderIndex>();

  constructor(limit: number, skipped: readonly string[]) {
    this.limit = limit;
    this.#skipped = new Set(skipped);
  }

  of(folder: string): FolderIndex {
    const index = this.#indexes.get(folder) ?? this.#search(folder);
    this.#indexes.set(folder, index);
    return index;
  }

  /** Breadth first. It enters no `node_modules`, dot folder, build output or link to a folder. */
  #search(top: string): FolderIndex {
    const manifests = new Map<string, string[]>();
    const fidlFiles: string[] = [];
    const buildFolders = new Set<string>();
    const folders = [top];
    let seen = 0;
    for (const folder of folders) {
      if (seen > this.limit) break;
      const entries = entriesOf(folder);
      if (folder !== top && entries.some(({ name }) => OUTPUT_MARKERS.has(name)) && !entries.some(isBuildFile))
        continue;
      seen += entries.length;
      for (const entry of entries) {
        const { name } = entry;
        if (entry.isDirectory()) {
          const path = join(folder, name);
          if (name !== "node_modules" && !name.startsWith(".") && !this.#skipped.has(path)) folders.push(path);
        } else if (name.endsWith(".cml")) {
          const paths = manifests.get(name) ?? [];
          paths.push(join(folder, name));
          manifests.set(name, paths);
        } else if (name.endsWith(".fidl")) fidlFiles.push(join(folder, name));
        else if (isBuildFile(entry)) buildFolders.add(folder);
      }
    }
    return { manifests, fidlFiles, buildFolders: [...buildFolders], complete: seen <= this.limit };
  }
}

function isBuildFile({ name }: Dirent): boolean {
  return BUILD_FILES.includes(name);
}

export function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch {
    // A name that is too long, or a folder that may not be entered.
    return false;
  }
}

export function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}
