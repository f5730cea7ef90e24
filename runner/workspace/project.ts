import { join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { type ComponentDecl, type ConfigValue, ManifestLoader } from "../manifest/index.ts";
import type { LoadFailure, ParentEntry, RoutingInstance } from "../routing/index.ts";
import {
  type Diagnostic,
  displayPath,
  errorAt,
  type Location,
  nearest,
  portablePath,
  startOf,
  UserError,
} from "../source/index.ts";
import { builtinName, builtinPath, unknownBuiltin } from "./builtins.ts";
import { CONFIG_FILE_NAME } from "./find-config.ts";
import { isFile } from "./folder-index.ts";
import { loadCached } from "./manifest-cache.ts";
import { type Finding, ManifestFinder } from "./manifest-finder.ts";
import { type ConfigEntry, monikerKey, type ProgramEntry, type Settings, type UrlEntry } from "./settings.ts";

/** A manifest that loaded. */
export interface Manifest {
  readonly path: string;
  /** Its URL as a root: `builtin:NAME`, or a `file:` URL. */
  readonly url: string;
  readonly decl: ComponentDecl;
  readonly warnings: readonly Diagnostic[];
}

export interface ResolveFailure extends LoadFailure {
  readonly ok: false;
  readonly reason: "not-found" | "ambiguous" | "bad-mapping" | "invalid" | "contains-itself";
}

export type Resolution = { readonly ok: true; readonly manifest: Manifest } | ResolveFailure;

/** The instance whose URL is being resolved. */
export interface UrlContext {
  /** The moniker of the instance to be resolved. */
  readonly moniker: string;
  /** The path of its parent's manifest. */
  readonly parentManifest: string;
  /** Where the URL was written. Default: the start of the parent's manifest. */
  readonly origin?: Location | undefined;
}

/** The user's files and settings. It reads each file once, so open a new one to see changes. */
export class Project {
  /** The config file's folder, or else the root manifest's. */
  readonly folder: string;
  readonly configFile: string | undefined;
  readonly settings: Settings;
  readonly loader: ManifestLoader;
  readonly #files = new Set<string>();
  readonly #manifests = new Map<string, Resolution>();
  readonly #parentManifests = new Set<string>();
  readonly #cacheKey: string | undefined;
  readonly #configOverrides = new Map<string, ReadonlyMap<string, ConfigEntry>>();
  #finder: ManifestFinder | undefined;

  constructor(folder: string, configFile: string | undefined, settings: Settings, reuseManifests = false) {
    this.folder = folder;
    this.configFile = configFile;
    this.settings = settings;
    const { includePaths, includeRoot, features } = settings;
    this.loader = new ManifestLoader({ includePaths, includeRoot, features });
    this.#cacheKey = reuseManifests ? JSON.stringify([includePaths, includeRoot, features, process.cwd()]) : undefined;
    if (configFile !== undefined) this.#files.add(configFile);
  }

  /** What the system above the root is said to offer. */
  get parent(): readonly ParentEntry[] {
    return this.settings.parent;
  }

  /** Every file read so far, or named and not found, for `--watch`. */
  get files(): readonly string[] {
    return [...this.#files];
  }

  /** Loads a path or `builtin:NAME`. Throws `UserError`. */
  loadRoot(target: string): Manifest {
    const name = builtinName(target);
    const path = name === undefined ? resolve(target) : builtinPath(name);
    if (path === undefined) {
      const { message, help } = unknownBuiltin(name ?? target);
      throw new UserError(`${message}; ${help}`);
    }
    const resolution = this.load(path);
    if (!resolution.ok) throw new UserError(resolution.diagnostics);
    return name === undefined ? resolution.manifest : { ...resolution.manifest, url: `builtin:${name}` };
  }

  load(file: string): Resolution {
    const path = resolve(file);
    let resolution = this.#manifests.get(path);
    if (!resolution) {
      const { decl, diagnostics, files } =
        this.#cacheKey === undefined ? this.loader.load(path) : loadCached(this.loader, this.#cacheKey, path);
      for (const read of [path, ...files]) this.#files.add(read);
      resolution = decl
        ? { ok: true, manifest: { path, url: pathToFileURL(path).href, decl, warnings: diagnostics } }
        : failure("invalid", ...diagnostics.filter(({ severity }) => severity === "error"));
      this.#manifests.set(path, resolution);
    }
    return resolution;
  }

  /** By `urls`, then among the bundled components, then by searching the project. */
  resolveUrl(url: string, { moniker, parentManifest, origin = startOf(parentManifest) }: UrlContext): Resolution {
    const { urls } = this.settings;
    const mapped = urls.size > 0 && (urls.get(monikerKey(moniker)) ?? urls.get(url));
    if (mapped) return this.#loadMapped(mapped);
    if (builtinName(url) !== undefined || url.startsWith("file:")) return this.#loadMapped({ target: url, origin });
    this.#finder ??= new ManifestFinder({
      folder: this.folder,
      isMarked: this.configFile !== undefined,
      sourceRoot: this.settings.includeRoot ?? this.folder,
      onRead: (path) => this.#files.add(path),
    });
    const finding = this.#finder.find(url, parentManifest);
    return finding.type === "found" ? this.load(finding.path) : this.#notFound(url, origin, finding);
  }

  /** `resolveUrl` for an instance of any tree. It also refuses a static child that would contain itself for ever. */
  resolveChild<I extends RoutingInstance<I>>(instance: I): Resolution {
    const { moniker, url, parent, childDecl } = instance;
    const parentManifest = parent?.resolve()?.file ?? join(this.folder, CONFIG_FILE_NAME);
    const resolution = this.resolveUrl(url, { moniker, parentManifest, origin: childDecl?.urlOrigin });
    if (!resolution.ok || !childDecl) return resolution;
    const twin = this.#ancestorWith(resolution.manifest.decl.file, instance, parentManifest);
    if (!twin) return resolution;
    const file = displayPath(resolution.manifest.path);
    const message = `the realm contains itself: ${moniker} has the manifest of ${twin.parent ? twin.moniker : "the root"}, ${file}`;
    const help = 'change the URL, or map it to another manifest under "urls"';
    return failure("contains-itself", errorAt(childDecl.urlOrigin, "realm-contains-itself", message, help));
  }

  /** The stand-in for a component's binary. An entry for its moniker wins. */
  programFor(moniker: string, binary: string | undefined): ProgramEntry | undefined {
    const { programs } = this.settings;
    return programs.get(monikerKey(moniker)) ?? (binary === undefined ? undefined : programs.get(binary));
  }

  /** A component's packaged values of structured config, by key. */
  configFor(moniker: string): ReadonlyMap<string, ConfigEntry> {
    return this.#configOverrides.get(moniker) ?? this.settings.config.get(moniker) ?? new Map();
  }

  /** Replaces some of a component's packaged values. */
  overrideConfig(moniker: string, values: ReadonlyMap<string, ConfigValue>): void {
    if (values.size === 0) return;
    const origin = startOf(this.configFile ?? CONFIG_FILE_NAME);
    const entries = Array.from(values, ([key, value]) => [key, { value, origin }] as const);
    this.#configOverrides.set(moniker, new Map([...this.configFor(moniker), ...entries]));
  }

  #ancestorWith<I extends RoutingInstance<I>>(file: string, instance: I, parentManifest: string): I | undefined {
    // Only a manifest already seen as a parent can be an ancestor's. This check saves walking up a deep realm.
    if (!this.#parentManifests.add(parentManifest).has(file)) return undefined;
    let below = instance;
    while (below.childDecl && below.parent && below.parent.resolve()?.file !== file) below = below.parent;
    // A dynamic child on the way, or a `urls` entry for a moniker from here down, can end the repetition.
    const key = monikerKey(instance.moniker);
    const isMapped = (mapped: string): boolean => mapped === key || mapped.startsWith(`${key}/`);
    return below.childDecl && ![...this.settings.urls.keys()].some(isMapped) ? below.parent : undefined;
  }

  #loadMapped({ target, origin }: UrlEntry): Resolution {
    const name = builtinName(target);
    const path = name === undefined ? localPath(target) : builtinPath(name);
    if (path === undefined) {
      const { message, help } = unknownBuiltin(name ?? target);
      return failure("bad-mapping", errorAt(origin, "unknown-builtin", message, help));
    }
    if (this.#manifests.has(path) || isFile(path)) return this.load(path);
    this.#files.add(path);
    const help = target.startsWith("file:")
      ? undefined
      : `a path under "urls" is relative to ${CONFIG_FILE_NAME}, and names a .cml file`;
    return failure(
      "bad-mapping",
      errorAt(origin, "manifest-not-found", `there is no manifest at ${displayPath(path)}`, help),
    );
  }

  #notFound(url: string, origin: Location, finding: Finding & { type: "ambiguous" | "not-found" }): ResolveFailure {
    const config = displayPath(this.configFile ?? join(this.folder, CONFIG_FILE_NAME));
    const remedy = (path: string | undefined): string => {
      const target = path === undefined ? "path/to/manifest.cml" : portablePath(this.folder, path);
      return `in ${config}, write urls: { ${JSON.stringify(url)}: ${JSON.stringify(target)} }`;
    };
    if (finding.type === "ambiguous") {
      const message = `"${url}" could be any of ${finding.candidates.map(displayPath).join(", ")}`;
      return failure(
        "ambiguous",
        errorAt(origin, "ambiguous-url", message, `choose one: ${remedy(finding.candidates[0])}`),
      );
    }
    const guess = finding.near === undefined ? "" : `did you mean ${displayPath(finding.near)}? If so, `;
    const message = `no manifest was found for "${url}": ${finding.reason}`;
    const nearKey = nearest(
      url,
      [...this.settings.urls.keys()].filter((key) => !key.startsWith("/")),
    );
    const aside = nearKey === undefined ? "" : `\n"urls" has "${nearKey}", but a key must match the URL exactly`;
    return failure("not-found", errorAt(origin, "unresolved-url", message, guess + remedy(finding.near) + aside));
  }
}

function localPath(target: string): string {
  try {
    return target.startsWith("file:") ? fileURLToPath(target) : target;
  } catch {
    return target;
  }
}

function failure(reason: ResolveFailure["reason"], ...diagnostics: Diagnostic[]): ResolveFailure {
  return {
    ok: false,
    reason,
    outcome: reason === "not-found" || reason === "ambiguous" ? "unresolved" : "error",
    diagnostics,
  };
}
