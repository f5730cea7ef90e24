import { resolve } from "node:path";
import {
  type BuildFlags,
  type CmlDocument,
  type LoaderOptions,
  type LoadResult,
  ManifestLoader,
} from "../manifest/index.ts";
import { type Diagnostic, isWithin, packagePath } from "../source/index.ts";
import type { Build } from "./build/build.ts";
import { loadCached } from "./manifest-cache.ts";

export interface ProjectLoaderOptions extends LoaderOptions {
  /** Reuses unchanged manifests from earlier projects. */
  readonly reuses?: boolean | undefined;
}

/** Loads each manifest with the project's settings, and with the flags that its build gives `cmc`. */
export class ProjectLoader {
  readonly #loader: ManifestLoader;
  readonly #build: Build;
  readonly #cacheKey: string | undefined;

  constructor({ reuses, ...options }: ProjectLoaderOptions, build: Build) {
    this.#loader = new ManifestLoader(options);
    this.#build = build;
    this.#cacheKey = reuses ? JSON.stringify([options, process.cwd()]) : undefined;
  }

  load(path: string): LoadResult {
    const flags = this.#flagsOf(path);
    const load = (): LoadResult => this.#loader.load(path, flags);
    return this.#cacheKey === undefined
      ? load()
      : loadCached(`${this.#cacheKey}\n${JSON.stringify(flags)}\n${path}`, load);
  }

  loadDocument(document: CmlDocument, { file }: { readonly file: string }): LoadResult {
    return this.#loader.loadDocument(document, { file, build: this.#flagsOf(file) });
  }

  merge(path: string): LoadResult {
    return this.#loader.merge(path);
  }

  checkShard(path: string): readonly Diagnostic[] {
    return this.#loader.checkShard(path);
  }

  #flagsOf(path: string): BuildFlags | undefined {
    return isWithin(resolve(path), packagePath("manifests")) ? undefined : this.#build.flagsOf(resolve(path));
  }
}
