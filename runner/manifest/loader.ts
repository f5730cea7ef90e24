import { basename, resolve } from "node:path";
import { type Diagnostic, findFiles } from "../source/index.ts";
import type { CmlDocument } from "./cml.ts";
import type { ComponentDecl } from "./decl.ts";
import { canonicalForm } from "./include/canonical.ts";
import { IncludeResolver } from "./include/resolve.ts";
import { withIncludes, withShard } from "./include/walk.ts";
import { lower, toPlainData } from "./lower/index.ts";
import type { BuildFlags, LoaderOptions } from "./options.ts";
import type { Document } from "./parse/document.ts";
import { type Parsed, parseFile, parseValue } from "./parse/read.ts";
import { Report } from "./report.ts";

/**
 * `decl` and `document` are absent if there is any error. They are plain data, but made by getters when first read,
 * so spreading a result leaves them out.
 */
export interface LoadResult {
  readonly ok: boolean;
  readonly decl?: ComponentDecl;
  /** The manifest with its includes merged, in canonical form. It can be edited and given to `loadDocument`. */
  readonly document?: CmlDocument;
  readonly diagnostics: readonly Diagnostic[];
  /** The absolute path of the manifest and of each shard that was read. */
  readonly files: readonly string[];
}

/** What applies to one manifest alone. */
export interface LoadExtras {
  readonly build?: BuildFlags | undefined;
  /** The absolute paths of shards to merge in, as if the manifest included them. */
  readonly shards?: readonly string[];
}

/**
 * Turns manifests into declarations: parse, include, validate, lower. Bad input gives diagnostics and never throws.
 * A loader reads each shard once, so make a new one to see changes on disk.
 */
export class ManifestLoader {
  readonly #options: LoaderOptions;
  readonly #resolver: IncludeResolver;
  readonly #shards = new Map<string, Parsed>();

  constructor(options: LoaderOptions = {}) {
    this.#options = options;
    this.#resolver = new IncludeResolver(options);
  }

  load(path: string, extras: LoadExtras = {}): LoadResult {
    const file = resolve(path);
    return this.#compile(parseFile(file), file, extras);
  }

  /** Loads a manifest made in memory as if it were at `file`, which need not exist. Every origin is that file's start. */
  loadDocument(
    document: CmlDocument,
    { file, build }: { readonly file: string; readonly build?: BuildFlags | undefined },
  ): LoadResult {
    return this.#compile(parseValue(document, resolve(file)), resolve(file), { build });
  }

  /** Stops after merging, so it gives the `document` of a shard or of an invalid manifest, and never a `decl`. */
  merge(path: string, extras: LoadExtras = {}): LoadResult {
    const file = resolve(path);
    return this.#compile(parseFile(file), file, extras, "merge-only");
  }

  /** Only parses the file, since a shard cannot be validated on its own. */
  checkShard(path: string): readonly Diagnostic[] {
    return this.#parseShard(resolve(path)).diagnostics;
  }

  /** The path of the file that an `include` in `includer` names. */
  findInclude(include: string, includer: string): string | undefined {
    return this.#resolver.resolve(include, includer)?.path;
  }

  /** Has a shard read again when it is next needed. */
  forget(path: string): void {
    this.#shards.delete(path);
  }

  #parseShard(path: string): Parsed {
    const parsed = this.#shards.get(path) ?? parseFile(path);
    this.#shards.set(path, parsed);
    return parsed;
  }

  #compile(
    { document, diagnostics }: Parsed,
    file: string,
    { build, shards = [] }: LoadExtras,
    mode?: "merge-only",
  ): LoadResult {
    if (!document) return { ok: false, diagnostics, files: [file] };
    const report = new Report();
    const files = new Set([file]);
    const compiled = report.during(() => {
      for (const diagnostic of diagnostics) report.add(diagnostic);
      const parse = (path: string): Parsed => this.#parseShard(path);
      const context = { resolver: this.#resolver, parse, report, files };
      const merged = shards.reduce((all, shard) => withShard(all, shard, context), withIncludes(document, context));
      return {
        merged,
        lowered: mode === "merge-only" ? undefined : lower(merged, { ...this.#options, build }, report),
      };
    });
    if (!compiled || report.failed) return { ok: false, diagnostics: report.diagnostics, files: [...files] };
    return new Loaded(compiled.merged, compiled.lowered, report.diagnostics, [...files]);
  }
}

/** Computes its fields on first use, because finding lines and columns is the slowest step and `check` does not need them. */
class Loaded implements LoadResult {
  readonly ok = true;
  readonly diagnostics: readonly Diagnostic[];
  readonly files: readonly string[];
  readonly #merged: Document;
  readonly #lowered: ComponentDecl | undefined;
  #decl: ComponentDecl | undefined;
  #document: CmlDocument | undefined;

  constructor(merged: Document, lowered: ComponentDecl | undefined, diagnostics: Diagnostic[], files: string[]) {
    this.#merged = merged;
    this.#lowered = lowered;
    this.diagnostics = diagnostics;
    this.files = files;
  }

  get decl(): ComponentDecl | undefined {
    this.#decl ??= this.#lowered && toPlainData(this.#lowered);
    return this.#decl;
  }

  get document(): CmlDocument {
    this.#document ??= canonicalForm(this.#merged);
    return this.#document;
  }
}

export function isShard(path: string): boolean {
  return /shard\.cml$|\.shard\./.test(basename(path));
}

/** Expands each folder to the `.cml` files under it, keeps the other paths, and removes duplicates. */
export function findManifests(paths: readonly string[]): string[] {
  return [...new Set(findFiles(paths, ".cml"))];
}
