// Finds the manifest for a URL that the config does not map. With two candidates, it reports both and chooses neither.
import { homedir } from "node:os";
import { basename, dirname, join } from "node:path";
import { displayPath, isWithin, nearest, withCommas } from "../source/index.ts";
import { BuildGraph, type ComponentUrl, parseComponentUrl } from "./build-graph.ts";
import { type FolderIndex, indexFolder, isFile, MAX_SEARCHED_ENTRIES } from "./folder-index.ts";

export type Finding =
  | { readonly type: "found"; readonly path: string }
  | { readonly type: "ambiguous"; readonly candidates: readonly string[] }
  /** `reason` says where it was sought; `near` is a manifest that may have been meant. */
  | { readonly type: "not-found"; readonly reason: string; readonly near?: string | undefined };

/** How many folders above a manifest's own may hold a build file that counts as nearby. */
const NEARBY_LEVELS = 2;

/** Each suggestion searches every file name, and nobody reads more than this many. */
const MAX_SUGGESTIONS = 100;

export class ManifestFinder {
  readonly #folder: string;
  /** Searched in order. With no config file to mark the project's root, the working directory is included. */
  readonly #scopes: readonly string[];
  readonly #build: BuildGraph;
  readonly #indexes = new Map<string, FolderIndex>();
  readonly #findings = new Map<string, Finding>();
  #misses = 0;

  constructor(options: { folder: string; isMarked: boolean; sourceRoot: string; onRead: (path: string) => void }) {
    const { folder, isMarked, sourceRoot, onRead } = options;
    const working = process.cwd();
    const isWider = working !== folder && isWithin(folder, working) && !isWithin(homedir(), working);
    this.#folder = folder;
    this.#scopes = !isMarked && isWider ? [folder, working] : [folder];
    this.#build = new BuildGraph(sourceRoot, onRead);
  }

  /** `parent` is the path of the manifest that has the URL. */
  find(url: string, parent: string): Finding {
    const key = `${parent}\n${url}`;
    let finding = this.#findings.get(key);
    if (!finding) {
      const parsed = parseComponentUrl(url);
      finding = parsed ? this.#search(parsed, parent) : { type: "not-found", reason: 'it does not end in "#….cm"' };
      this.#findings.set(key, finding);
    }
    return finding;
  }

  #search(url: ComponentUrl, parent: string): Finding {
    for (const found of this.#candidates(url, parent)) {
      // A subpackage cannot be the package that holds it, although both may call their manifest `default`.
      const candidates = found.filter((path) => !url.isSubpackage || path !== parent);
      const [path] = candidates;
      if (candidates.length > 1) return { type: "ambiguous", candidates: candidates.toSorted() };
      if (path !== undefined) return { type: "found", path };
    }
    const scope = this.#scopes.at(-1) ?? this.#folder;
    const { manifests, complete } = this.#index(scope);
    const where = complete
      ? `under ${displayPath(scope) === "." ? "the working directory" : displayPath(scope)}`
      : `(${displayPath(scope)} is over the search limit of ${withCommas(MAX_SEARCHED_ENTRIES)} files)`;
    const file = `${url.name}.cml`;
    const nearName =
      [file, `${url.package}.cml`].find((name) => manifests.has(name)) ??
      (++this.#misses <= MAX_SUGGESTIONS ? nearest(file, manifests.keys()) : undefined);
    const near = nearName === undefined ? undefined : manifests.get(nearName)?.find((path) => path !== parent);
    return { type: "not-found", reason: `there is no ${file} beside ${displayPath(parent)} or ${where}`, near };
  }

  /** The candidates of each rule in turn, so that the slower searches run only when needed. */
  *#candidates(url: ComponentUrl, parent: string): Generator<readonly string[]> {
    const file = `${url.name}.cml`;
    const beside = dirname(parent);
    const home = packageFolder(parent);
    const nearby = ancestors(home, NEARBY_LEVELS).filter((folder) => this.#build.hasTargets(folder));
    if (nearby.length > 0) yield this.#build.manifestsFor(url, nearby);
    if (nearby.length > 0) yield this.#build.manifestsFor(url, this.#buildFoldersUnder(home));
    yield [join(beside, file), join(beside, "meta", file)].filter(isFile);
    for (const scope of this.#scopes) {
      const { manifests, complete } = this.#index(scope);
      yield this.#build.manifestsFor(url, this.#buildFoldersUnder(scope));
      if (!complete) return;
      const named = manifests.get(file) ?? [];
      yield named.filter((path) => basename(packageFolder(path)) === url.package);
      yield named;
    }
  }

  #buildFoldersUnder(folder: string): string[] {
    return this.#index(folder).buildFiles.map((path) => dirname(path));
  }

  #index(folder: string): FolderIndex {
    let index = this.#indexes.get(folder);
    if (!index) {
      index = indexFolder(folder);
      this.#indexes.set(folder, index);
    }
    return index;
  }
}

/** The folder that a manifest belongs to: its own, or the one above `meta`. */
export function packageFolder(manifest: string): string {
  const folder = dirname(manifest);
  return basename(folder) === "meta" ? dirname(folder) : folder;
}

function ancestors(folder: string, levels: number): string[] {
  return levels === 0 || dirname(folder) === folder ? [folder] : [folder, ...ancestors(dirname(folder), levels - 1)];
}
