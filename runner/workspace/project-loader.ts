import { resolve, sep } from "node:path";
import {
  type BuildFlags,
  type CmlDocument,
  type LoaderOptions,
  type LoadResult,
  ManifestLoader,
} from "../manifest/index.ts";
import { type Diagnostic, packagePath } from "../source/index.ts";
import type { Build } from "./build/build.ts";
import { isFile } from "./folder-index.ts";
import { Reusable } from "./reuse.ts";

export interface ProjectLoaderOptions extends LoaderOptions {
  /** Reuses unchanged manifests from earlier projects. */
  readonly reuses?: boolean | undefined;
}

type Advise = (diagnostics: readonly Diagnostic[], loader: ManifestLoader) => readonly Diagnostic[];

const loaded = new Reusable<LoadResult>();

/** Loads each manifest with the project's settings, and with the flags that its build gives `cmc`. */
export class ProjectLoader {
  readonly #loader: ManifestLoader;
  readonly #build: Build;
  readonly #advise: Advise;
  readonly #bundled = packagePath("manifests") + sep;
  readonly #cacheKey: string | undefined;

  /** `advise` may improve the help of a manifest that has failed. */
  constructor({ reuses, ...options }: ProjectLoaderOptions, build: Build, advise: Advise) {
    this.#loader = new ManifestLoader(options);
    this.#build = build;
    this.#advise = advise;
    this.#cacheKey = reuses ? JSON.stringify([options, process.cwd()]) : undefined;
  }

  load(path: string, shards: readonly string[] = []): LoadResult {
    const extras = { build: this.#flagsOf(path), shards };
    const load = (): LoadResult => this.#loader.load(path, extras);
    const result = this.#reused([path, extras], load);
    return result.ok ? result : { ...result, diagnostics: this.#advise(result.diagnostics, this.#loader) };
  }

  loadDocument(document: CmlDocument, { file }: { readonly file: string }): LoadResult {
    // No build compiles a manifest that exists only in memory.
    const extras = { file, build: isFile(file) ? this.#flagsOf(file) : undefined };
    return this.#reused([document, extras], () => this.#loader.loadDocument(document, extras), resolve(file));
  }

  merge(path: string, shards: readonly string[] = []): LoadResult {
    return this.#loader.merge(path, { shards });
  }

  findInclude(include: string, includer: string): string | undefined {
    return this.#loader.findInclude(include, includer);
  }

  forget(path: string): void {
    this.#loader.forget(path);
  }

  checkShard(path: string): readonly Diagnostic[] {
    return this.#loader.checkShard(path);
  }

  /** `unread` is the path of a manifest that was made in memory. */
  #reused(inputs: unknown, load: () => LoadResult, unread?: string): LoadResult {
    if (this.#cacheKey === undefined) return load();
    return loaded.get([this.#cacheKey, inputs], load, ({ ok, files }) =>
      ok ? files.filter((file) => file !== unread) : undefined,
    );
  }

  #flagsOf(path: string): BuildFlags | undefined {
    const file = resolve(path);
    return file.startsWith(this.#bundled) ? undefined : this.#build.flagsOf(file);
  }
}
