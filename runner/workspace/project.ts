import { existsSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { isDeepStrictEqual } from "node:util";
import { type ComponentDecl, type ConfigValue, isShard } from "../manifest/index.ts";
import type { AboveRoot, ParentEntry, RoutingInstance } from "../routing/index.ts";
import { absoluteMoniker } from "../routing/moniker.ts";
import {
  type Diagnostic,
  displayPath,
  errorAt,
  fileUrlOf,
  type Location,
  startOf,
  UserError,
} from "../source/index.ts";
import { Build } from "./build/build.ts";
import { configValuesOf } from "./build/config-values.ts";
import type { Package } from "./build/package.ts";
import { BuiltPackages } from "./built-packages.ts";
import { builtinName, builtinPath, fuchsiaBuiltinPath, prebuiltPath, unknownBuiltin } from "./builtins.ts";
import { CONFIG_FILE_NAME } from "./find-config.ts";
import { type FolderIndex, FolderIndexes, isFile } from "./folder-index.ts";
import { manifestKey, programKeysOf } from "./keys.ts";
import { ManifestFinder } from "./manifest-finder.ts";
import type { BuiltPackage } from "./package-manifests.ts";
import { aboveRootOf } from "./presets.ts";
import { ProjectLoader, type ProjectLoaderOptions } from "./project-loader.ts";
import { failure, foundBy, type Manifest, type Resolution, unresolved } from "./resolution.ts";
import type { ConfigEntry, ProgramEntry, Settings, UrlEntry } from "./settings.ts";
import { expandShards, type ShardPattern, withShardAdvice } from "./shards.ts";
import type { Workspace } from "./workspace.ts";

/** The folders at the top of a tree that hold build output and downloaded binaries. */
const NOT_SOURCE = ["out", "prebuilt"];
/** How many files a search may see. A folder that nothing marks as a tree may be anything, such as a whole disk. */
const [MAX_SEARCHED, MAX_SEARCHED_IN_TREE] = [200_000, 2_000_000];

interface ProjectParts {
  readonly folder: string;
  readonly configFile: string | undefined;
  readonly configPath: string;
  readonly settings: Settings;
  readonly workspace: Workspace;
  readonly reuseManifests: boolean | undefined;
  readonly givenWith: readonly ShardPattern[];
}

/** What a component's resolver knows of an instance's package. */
export interface Packaging {
  /** The URL that led to its manifest, if the instance has another. */
  readonly url?: string | undefined;
  readonly packages?: readonly Package[] | undefined;
  /** Config values in place of the build's. */
  readonly values?: ReadonlyMap<string, ConfigValue> | undefined;
  /** Config values that a test has set, in place of any others. */
  readonly setValues?: ReadonlyMap<string, ConfigValue> | undefined;
}

interface Instance {
  readonly moniker: string;
  readonly url: string;
  readonly packaging?: Packaging | undefined;
}

/** The instance whose URL is being resolved. */
export interface UrlContext {
  /** The moniker of the instance to be resolved. */
  readonly moniker: string;
  /** The path of its parent's manifest. */
  readonly parentManifest: string;
  /** Where the URL was written. Default: the start of the parent's manifest. */
  readonly origin?: Location | undefined;
  /** Those that the parent was resolved from. Default: those that hold its manifest. */
  readonly packages?: readonly Package[] | undefined;
  /** Whether a child that is missing from its parent's package may be looked for elsewhere. Default: false. */
  readonly isLenient?: boolean;
}

/** The user's files and settings. It reads each file once, so open a new one to see changes. */
export class Project {
  /** The config file's folder, or else the root manifest's. */
  readonly folder: string;
  readonly configFile: string | undefined;
  /** The config file, or where a new one goes: the working directory if the manifest is under it, or else `folder`. */
  readonly configPath: string;
  readonly settings: Settings;
  readonly workspace: Workspace;
  readonly build: Build;
  /** For running and auditing, where a build's list of allowed features need not be enforced. */
  readonly loader: ProjectLoader;
  readonly #files = new Set<string>();
  readonly #manifests = new Map<string, { resolution: Resolution; path: string; files: readonly string[] }>();
  readonly #parentManifests = new Set<string>();
  readonly #configOverrides = new Map<string, ReadonlyMap<string, ConfigEntry>>();
  readonly #givenWith: readonly ShardPattern[];
  /** By moniker, or by `manifestKey`. */
  readonly #shards: ReadonlyMap<string, readonly string[]>;
  readonly #indexes: FolderIndexes;
  readonly #finder: ManifestFinder;
  /** The packages that each instance's URL led to. */
  readonly #packages = new WeakMap<object, readonly Package[]>();
  #built: BuiltPackages | undefined;

  constructor({ folder, configFile, configPath, settings, workspace, reuseManifests, givenWith }: ProjectParts) {
    this.#givenWith = givenWith;
    this.folder = folder;
    this.configFile = configFile;
    this.configPath = configPath;
    this.settings = settings;
    this.workspace = workspace;
    const { root, isRootMarked, sdk } = workspace;
    const skipped = [
      ...(isRootMarked ? NOT_SOURCE.map((name) => join(root.path, name)) : []),
      ...(sdk ? [sdk.path] : []),
    ];
    this.#indexes = new FolderIndexes(isRootMarked ? MAX_SEARCHED_IN_TREE : MAX_SEARCHED, skipped);
    const allFolders = (): readonly string[] => this.index().buildFolders;
    this.build = new Build({ root: root.path, isRootMarked, allFolders, onRead: (path) => this.#files.add(path) });
    this.#finder = new ManifestFinder(workspace, this.build, this.#indexes, settings.package);
    this.loader = this.createLoader({ warnsOfFeatures: true, reuses: reuseManifests });
    this.#shards = new Map(
      [...settings.shards].map(([moniker, patterns]) => [moniker, expandShards(patterns, this.#indexes)]),
    );
    if (configFile !== undefined) this.#files.add(configFile);
  }

  createLoader(options: ProjectLoaderOptions): ProjectLoader {
    const { includeRoot, features } = this.settings;
    const { includePaths, treeRoot, scopes } = this.workspace;
    return new ProjectLoader(
      { includePaths, includeRoot, features, treeRoot, ...options },
      this.build,
      (diagnostics, loader) =>
        withShardAdvice(diagnostics, { loader, indexes: this.#indexes, scope: scopes.at(-1) ?? this.folder }),
    );
  }

  /** The files that `--with` names. Throws `UserError` if a pattern matches none. */
  shardsGivenWith(): string[] {
    return expandShards(this.#givenWith, this.#indexes);
  }

  /** The shards that the settings merge into a manifest wherever it is, and then `more`. */
  shardsOf(file: string, more: readonly string[]): string[] {
    const own = this.#shards.size > 0 ? this.#shards.get(manifestKey(file)) : undefined;
    return [...new Set([...(own ?? []), ...more])];
  }

  /** What the system above the root is said to offer. */
  get parent(): readonly ParentEntry[] {
    return this.settings.parent;
  }

  /** The `parent` list, and the root's preset if it has one. */
  aboveRoot(root: Manifest): AboveRoot {
    return aboveRootOf(root.path, this.settings);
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
    const resolution = this.load(path, [...(this.#shards.get(".") ?? []), ...this.shardsGivenWith()]);
    if (!resolution.ok) throw new UserError(resolution.diagnostics);
    return name === undefined ? resolution.manifest : { ...resolution.manifest, url: `builtin:${name}` };
  }

  load(file: string, given: readonly string[] = []): Resolution {
    const path = resolve(file);
    const shards = this.shardsOf(path, given);
    const key = [path, ...shards].join("\n");
    let resolution = this.#manifests.get(key)?.resolution;
    if (!resolution) {
      const { decl, diagnostics, files } = this.loader.load(path, shards);
      for (const read of [path, ...files]) this.#files.add(read);
      resolution = decl
        ? { ok: true, manifest: { path, url: fileUrlOf(path), decl, warnings: diagnostics, shards } }
        : { ...failure("invalid", ...diagnostics.filter(({ severity }) => severity === "error")), path };
      this.#manifests.set(key, { resolution, path, files });
    }
    return resolution;
  }

  /** What `realm check` says of a manifest or a shard. */
  check(path: string, loader = this.createLoader({})): readonly Diagnostic[] {
    if (isShard(path)) return loader.checkShard(path);
    return loader.load(path, this.shardsOf(path, this.shardsGivenWith())).diagnostics;
  }

  /** The manifests loaded so far that are this file, or have it as a shard. */
  readersOf(file: string): string[] {
    return [...this.#manifests.values()].filter(({ files }) => files.includes(file)).map(({ path }) => path);
  }

  /** Has a manifest or a shard read again when it is next needed. It must be where it was. */
  forget(file: string): void {
    this.loader.forget(file);
    for (const [key, { files }] of this.#manifests) if (files.includes(file)) this.#manifests.delete(key);
  }

  /** The manifests and FIDL files of the widest folder that is searched. */
  index(): FolderIndex {
    return this.#indexes.of(this.workspace.scopes.at(-1) ?? this.folder);
  }

  /** By `urls`, then among the bundled components, then by the build, then by searching the project. */
  resolveUrl(url: string, context: UrlContext): Resolution {
    const { moniker, parentManifest, origin = startOf(parentManifest), packages = [], isLenient = false } = context;
    const { urls } = this.settings;
    const mapped = urls.size > 0 && (urls.get(absoluteMoniker(moniker)) ?? urls.get(url));
    const shards = this.#shards.get(moniker) ?? [];
    if (mapped) return foundBy("urls", this.#loadMapped(mapped, shards));
    if (builtinName(url) !== undefined) return foundBy("builtin", this.#loadMapped({ target: url, origin }, shards));
    if (url.startsWith("file:")) return foundBy("file-url", this.#loadMapped({ target: url, origin }, shards));
    const simulated = fuchsiaBuiltinPath(url);
    if (simulated) return foundBy("builtin", this.load(simulated, shards));
    const finding = this.#finder.find(url, { manifest: parentManifest, packages, isLenient });
    const prebuilt =
      finding.type === "not-found" &&
      (!finding.isMissingFromPackage || finding.mayComeWithLibrary) &&
      prebuiltPath(url);
    if (prebuilt) return foundBy("prebuilt", this.load(prebuilt, shards));
    if (finding.type !== "found") return unresolved(url, origin, finding, this);
    return foundBy(finding.foundBy, this.load(finding.path, shards), finding.packages);
  }

  /** `resolveUrl` for an instance of any tree. It also refuses a static child that would contain itself for ever. */
  resolveChild<I extends RoutingInstance<I> & Instance>(instance: I): Resolution {
    const { moniker, url, parent, childDecl } = instance;
    const parentManifest = parent?.resolve()?.file ?? join(this.folder, CONFIG_FILE_NAME);
    const packages = parent && (parent.packaging?.packages ?? this.#packages.get(parent));
    const resolution = this.resolveUrl(url, { moniker, parentManifest, origin: childDecl?.urlOrigin, packages });
    if (resolution.ok && resolution.packages?.length) this.#packages.set(instance, resolution.packages);
    if (!resolution.ok || !childDecl) return resolution;
    const twin = this.#ancestorWith(resolution.manifest.decl.file, instance, parentManifest);
    if (!twin) return resolution;
    const file = displayPath(resolution.manifest.path);
    const message = `the realm contains itself: ${moniker} has the manifest of ${twin.parent ? twin.moniker : "the root"}, ${file}`;
    const help = 'change the URL, or map it to another manifest under "urls"';
    return failure("contains-itself", errorAt(childDecl.urlOrigin, "realm-contains-itself", message, help));
  }

  /** The stand-in for a component's moniker, or else for the first of `keys` that has one. */
  programFor(moniker: string, ...keys: readonly string[]): ProgramEntry | undefined {
    const { programs } = this.settings;
    return [absoluteMoniker(moniker), ...keys].map((key) => programs.get(key)).find(Boolean);
  }

  /**
   * An instance's packaged values of structured config, by key: the build's or its resolver's, then those for its
   * manifest, its URL and its moniker. Throws `UserError` if the build's file of values cannot be read.
   */
  packagedConfigOf(instance: Instance, { file, config }: ComponentDecl): ReadonlyMap<string, ConfigEntry> {
    const { url = instance.url, values, setValues } = instance.packaging ?? {};
    const shared = [manifestKey(file), url].flatMap((key) => [...(this.settings.config.get(key) ?? [])]);
    const given = new Map([
      ...entriesOf(values, file),
      ...shared,
      ...this.configFor(instance.moniker),
      ...entriesOf(setValues, file),
    ]);
    const missing = config.filter(({ key }) => !given.has(key));
    if (missing.length === 0) return given;
    const targets = this.build.configTargetsOf(file, this.packagesOf(instance, file));
    const sets = targets.map((target) => configValuesOf(target, this.build.targets, (path) => this.#files.add(path)));
    for (const { key } of missing) {
      const [entry, ...others] = sets.flatMap((values) => values.get(key) ?? []);
      // Where two targets differ, neither is chosen.
      if (entry && others.every(({ value }) => isDeepStrictEqual(value, entry.value))) given.set(key, entry);
    }
    return given;
  }

  /** The files of an instance's `/pkg` that the build and the settings name. A later one hides an earlier. */
  resourcesOf(instance: Instance, manifest: string): [inPackage: string, onHost: string][] {
    const { resources } = this.settings;
    // One that is missing is made by the build.
    const built = this.build
      .resourcesOf(manifest, this.packagesOf(instance, manifest))
      .filter(([, path]) => existsSync(path));
    const url = instance.packaging?.url ?? instance.url;
    return [...built, ...(resources.get(url) ?? []), ...(resources.get(instance.moniker) ?? [])];
  }

  /**
   * The built package that has an instance's binary. The build's folders are searched only if `programs` names nothing
   * for it. Throws `UserError` if a package cannot be read, or if several might be meant.
   */
  builtPackageOf(instance: Instance, { file, program }: ComponentDecl): BuiltPackage | undefined {
    const binary = program?.info.binary;
    if (!program || typeof binary !== "string" || program.runner?.startsWith("node")) return undefined;
    const maySearch = !this.programFor(instance.moniker, ...programKeysOf(file, program));
    if (!maySearch && this.settings.packages.length === 0) return undefined;
    this.#built ??= new BuiltPackages(this.settings, this.workspace.root.path);
    const namesInBuild = () => this.packagesOf(instance, file).map(({ name }) => name);
    const chosen = this.#built.choose({ url: instance.url, manifest: file, binary, namesInBuild }, maySearch);
    if (chosen) this.#files.add(chosen.manifest);
    return chosen;
  }

  /** The URL that Fuchsia would run an instance by. Undefined unless just one package is known to hold it. */
  packageUrlOf(instance: Instance, decl: ComponentDecl): string | undefined {
    const holders = this.packagesOf(instance, decl.file);
    const [holder] = holders.length === 1 ? holders : [];
    const name = holder?.name ?? this.settings.package ?? this.#builtPackageNameOf(instance, decl);
    const component = holder?.contents().components.find(({ manifest }) => manifest === decl.file);
    return name && `fuchsia-pkg://fuchsia.com/${name}#meta/${component?.names[0] ?? basename(decl.file, ".cml")}.cm`;
  }

  #builtPackageNameOf(instance: Instance, decl: ComponentDecl): string | undefined {
    try {
      return this.builtPackageOf(instance, decl)?.name;
    } catch (error) {
      if (error instanceof UserError) return undefined;
      throw error;
    }
  }

  /** Those of the build that an instance is in. */
  packagesOf(instance: Instance, manifest: string): readonly Package[] {
    return instance.packaging?.packages ?? this.#packages.get(instance) ?? this.#finder.packagesHolding(manifest);
  }

  /** The values of structured config that the settings give for a moniker. */
  configFor(moniker: string): ReadonlyMap<string, ConfigEntry> {
    return this.#configOverrides.get(moniker) ?? this.settings.config.get(moniker) ?? new Map();
  }

  /** Replaces some of a component's packaged values. */
  overrideConfig(moniker: string, values: ReadonlyMap<string, ConfigValue>): void {
    if (values.size === 0) return;
    const entries = entriesOf(values, this.configFile ?? CONFIG_FILE_NAME);
    this.#configOverrides.set(moniker, new Map([...this.configFor(moniker), ...entries]));
  }

  #ancestorWith<I extends RoutingInstance<I>>(file: string, instance: I, parentManifest: string): I | undefined {
    // Only a manifest already seen as a parent can be an ancestor's. This check saves walking up a deep realm.
    if (!this.#parentManifests.add(parentManifest).has(file)) return undefined;
    let below = instance;
    while (below.childDecl && below.parent && below.parent.resolve()?.file !== file) below = below.parent;
    // A dynamic child on the way, or a `urls` entry for a moniker from here down, can end the repetition.
    const key = absoluteMoniker(instance.moniker);
    const isMapped = (mapped: string): boolean => mapped === key || mapped.startsWith(`${key}/`);
    return below.childDecl && ![...this.settings.urls.keys()].some(isMapped) ? below.parent : undefined;
  }

  #loadMapped({ target, origin }: UrlEntry, shards: readonly string[]): Resolution {
    const name = builtinName(target);
    const path = name === undefined ? localPath(target) : builtinPath(name);
    if (path === undefined) {
      const { message, help } = unknownBuiltin(name ?? target);
      return failure("bad-mapping", errorAt(origin, "unknown-builtin", message, help));
    }
    if (this.#manifests.has(path) || isFile(path)) return this.load(path, shards);
    this.#files.add(path);
    const help = target.startsWith("file:")
      ? undefined
      : `a path under "urls" is relative to ${CONFIG_FILE_NAME}, and names a .cml file`;
    return failure(
      "bad-mapping",
      errorAt(origin, "manifest-not-found", `there is no manifest at ${displayPath(path)}`, help),
    );
  }
}

function entriesOf(values: ReadonlyMap<string, ConfigValue> | undefined, file: string): [string, ConfigEntry][] {
  return Array.from(values ?? [], ([key, value]) => [key, { value, origin: startOf(file) }]);
}

function localPath(target: string): string {
  try {
    return target.startsWith("file:") ? fileURLToPath(target) : target;
  } catch {
    return target;
  }
}
