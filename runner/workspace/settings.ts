// The keys of realm.config.json5. To add one, describe it in schema/realm.config.schema.json, and add it here to
// `SettingsInput` and `KEYS`. That makes it an option of `launch` and `RealmBuilder` too.
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import {
  CAPABILITY_KINDS,
  type CapabilityKind,
  type ConfigValue,
  expandRights,
  isRelativePath,
  type RightOrAlias,
} from "../manifest/index.ts";
import type { PresetName } from "../manifest/options.ts";
import type { Demand, ParentEntry, SecurityPolicy, SecurityPolicyInput } from "../routing/index.ts";
// Not through the index, so that reading settings does not load the router.
import { absoluteMoniker, parseMoniker } from "../routing/moniker.ts";
import { isAllowlistEntry, MANAGER_MONIKER } from "../routing/policy.ts";
import { displayPath, groupBy, isFolder, type Location } from "../source/index.ts";
import { labelOf, quoted } from "../source/schema.ts";
import { builtinName } from "./builtins.ts";
import { readManifestKey } from "./keys.ts";
import type { ShardPattern } from "./shards.ts";

/**
 * Settings as they are written. In `urls` and `programs`, a key that starts with `/` is a moniker. In
 * `programs`, `config` and `shards`, one such as `./meta/a.cml` is a manifest.
 */
export interface SettingsInput {
  /** Folders to search for includes. */
  readonly includePaths?: readonly string[] | undefined;
  /** The folder that `//` stands for, in includes and in build files. */
  readonly includeRoot?: string | undefined;
  /** A Fuchsia SDK: a folder with `pkg/`, and perhaps `fidl/`. Default: `$FUCHSIA_SDK`, or one that the tree has. */
  readonly sdk?: string | undefined;
  /** Folders that hold FIDL libraries, each in a folder of its own name. */
  readonly fidlPaths?: readonly string[] | undefined;
  /** The package to take the root from, if the build puts its manifest in several. */
  readonly package?: string | undefined;
  /** Restricted manifest features to allow. */
  readonly features?: readonly string[];
  /** From a child's URL to its manifest, or to `builtin:NAME`. */
  readonly urls?: Readonly<Record<string, string>>;
  /** From a manifest's `program.binary`, or a driver's `program.compat`, to the module that stands in for it, or its executable. */
  readonly programs?: Readonly<Record<string, string | ProgramInput | { readonly elf: string }>>;
  /** Folders to search for an executable's `ld.so.1` and shared libraries, before the SDK's. */
  readonly libraryPaths?: readonly string[] | undefined;
  /** A build's `package_manifest.json` files. They supply `/pkg`, and with it the executables and their libraries. */
  readonly packages?: readonly string[] | undefined;
  /** What the system above the root offers. */
  readonly parent?: readonly ParentEntryInput[];
  /** What Fuchsia puts above a test or a driver. One for every root, or one by each root's manifest. */
  readonly preset?: PresetName | Readonly<Record<string, PresetName>> | undefined;
  /** From a moniker or a URL to the packaged values of its structured config. */
  readonly config?: Readonly<Record<string, Readonly<Record<string, ConfigValue>>>>;
  /** From a moniker to the shards that are merged into its manifest, as paths or globs. */
  readonly shards?: Readonly<Record<string, string | readonly string[]>>;
  /** From a moniker to its instance ID, as 64 hex digits. */
  readonly instanceIds?: Readonly<Record<string, string>>;
  /** From a moniker or a URL to files of its `/pkg`: from each one's path there, to a file or folder of the host. */
  readonly resources?: Readonly<Record<string, Readonly<Record<string, string>>>>;
  /** The component manager's allowlists, as under `security_policy` in its config. Default: everything is allowed. */
  readonly securityPolicy?: SecurityPolicyInput | undefined;
}

export type ProgramRunner = "node" | "node_worker";

interface ProgramInput {
  readonly module: string;
  readonly runner?: ProgramRunner;
  readonly fakeTime?: boolean;
}

/** One entry of the `parent` list: one kind key with a name or several, and that kind's fields. */
export type ParentEntryInput = { readonly [Kind in CapabilityKind]?: string | readonly string[] } & {
  readonly availability?: Demand;
  /** For a directory, as in CML. Default: `["r*"]` with `host`, else any. */
  readonly rights?: readonly string[];
  /** For a directory: the host folder behind it. */
  readonly host?: string;
  /** For config. */
  readonly value?: ConfigValue;
};

export interface UrlEntry {
  /** An absolute path, or `builtin:NAME`. */
  readonly target: string;
  readonly origin: Location;
}

/** What runs for a manifest's binary. `module` is an absolute path. */
export interface ProgramEntry extends ProgramInput {
  /** Whether that is a Fuchsia executable, and not a stand-in. */
  readonly isElf?: true;
  readonly fakeTime: boolean;
  readonly origin: Location;
}

/** A packaged value of structured config. `checkConfigValue` reads it as its field's type. */
export interface ConfigEntry {
  readonly value: ConfigValue;
  readonly origin: Location;
}

/** The config file, or the options of a command or a test. */
export interface SettingsSource {
  /** What its paths are relative to. */
  readonly folder: string;
  locate(path: Path, part?: "key"): Location;
  report(location: Location, message: string, help?: string): void;
}

type Path = readonly string[];
type Readers = {
  [Key in keyof SettingsInput]-?: (input: SettingsInput[Key], source: SettingsSource, earlier: never) => unknown;
};

/**
 * How each key is read, once the schema has passed it. `earlier` is what the config file gave, when a command's or a
 * test's options are read on top of it: lists add up, and where both name one thing the options win.
 */
const KEYS = {
  includePaths: readPaths,
  includeRoot: (path, { folder }, earlier?: string) => (path === undefined ? earlier : resolve(folder, path)),
  sdk: readSdk,
  fidlPaths: readPaths,
  package: (name, _, earlier?: string) => name ?? earlier,
  features: (names, _, earlier: readonly string[] = []): readonly string[] => [...earlier, ...items(names)],
  urls: readUrls,
  programs: readPrograms,
  libraryPaths: readPaths,
  packages: readPaths,
  parent: readParent,
  preset: readPreset,
  config: readConfig,
  shards: readShards,
  instanceIds: readInstanceIds,
  securityPolicy: readSecurityPolicy,
  resources: readResources,
} satisfies Readers;

export const SETTINGS_KEYS = Object.keys(KEYS) as (keyof SettingsInput)[];

/** Paths are absolute. In `urls` and `programs`, a moniker is keyed by `absoluteMoniker`. */
export type Settings = { readonly [Key in keyof typeof KEYS]: ReturnType<(typeof KEYS)[Key]> };

export function readSettings(input: SettingsInput, source: SettingsSource, earlier?: Partial<Settings>): Settings {
  const entries = SETTINGS_KEYS.map((key) => [key, KEYS[key](input[key] as never, source, earlier?.[key] as never)]);
  return Object.fromEntries(entries);
}

type Table<Entry> = ReadonlyMap<string, Entry>;

function readPaths(
  paths: readonly string[] | undefined,
  { folder }: SettingsSource,
  earlier: readonly string[] = [],
): readonly string[] {
  return [...items(paths).map((path) => resolve(folder, path)), ...earlier];
}

function readSdk(written: string | undefined, source: SettingsSource, earlier?: string): string | undefined {
  if (written === undefined) return earlier;
  const path = resolve(source.folder, written);
  if (!isFolder(join(path, "pkg")))
    source.report(source.locate(["sdk"]), `${displayPath(path)} is not a Fuchsia SDK: it has no folder "pkg"`);
  return path;
}

function readUrls(urls: SettingsInput["urls"], source: SettingsSource, earlier?: Table<UrlEntry>): Table<UrlEntry> {
  const table = new Map(earlier);
  for (const [key, written] of members(urls)) {
    const target = builtinName(written) === undefined ? resolve(source.folder, written) : written;
    table.set(readNameOrMoniker("urls", key, source), { target, origin: source.locate(["urls", key]) });
  }
  return table;
}

function readPrograms(
  programs: SettingsInput["programs"],
  source: SettingsSource,
  earlier?: Table<ProgramEntry>,
): Table<ProgramEntry> {
  const table = new Map(earlier);
  for (const [key, written] of members(programs)) {
    const given: Partial<ProgramInput> & { elf?: string } = typeof written === "string" ? { module: written } : written;
    const { elf, module = elf, runner, fakeTime = false } = given;
    const origin = source.locate(["programs", key, elf === undefined ? "module" : "elf"]);
    if (elf !== undefined && members(given).length > 1)
      source.report(origin, '"elf" names an executable, which takes no "module", "runner" or "fakeTime"');
    const kind = elf === undefined ? runner && { runner } : { isElf: true as const };
    const entry = { module: resolve(source.folder, module ?? ""), ...kind, fakeTime, origin };
    table.set(readManifestKey(key, source.folder) ?? readNameOrMoniker("programs", key, source), entry);
  }
  return table;
}

function readConfig(
  config: SettingsInput["config"],
  source: SettingsSource,
  earlier?: Table<Table<ConfigEntry>>,
): Table<Table<ConfigEntry>> {
  const table = new Map(earlier);
  for (const [key, values] of members(config)) {
    const moniker = readManifestKey(key, source.folder) ?? readUrlOrMoniker("config", key, source);
    const fields = new Map(table.get(moniker));
    for (const [field, value] of members(values))
      fields.set(field, { value, origin: source.locate(["config", key, field]) });
    table.set(moniker, fields);
  }
  return table;
}

function readInstanceIds(
  ids: SettingsInput["instanceIds"],
  source: SettingsSource,
  earlier?: Table<string>,
): Table<string> {
  const given = members(ids).map(([key, id]) => ({ key, id, moniker: readMoniker("instanceIds", key, source) }));
  const table = new Map([...(earlier ?? []), ...given.map(({ moniker, id }) => [moniker, id] as const)]);
  const owners = groupBy([...table], ([, id]) => id);
  for (const { key, id, moniker } of given) {
    const place = source.locate(["instanceIds", key]);
    const [first = moniker] = owners.get(id)?.[0] ?? [];
    if (!isInstanceId(id)) source.report(place, `the instance ID of "${key}" is not 64 hex digits in lower case`);
    else if (first !== moniker) source.report(place, `"${key}" has the instance ID of "${absoluteMoniker(first)}"`);
  }
  return table;
}

export function isInstanceId(text: string): boolean {
  return /^[0-9a-f]{64}$/.test(text);
}

function readResources(
  resources: SettingsInput["resources"],
  source: SettingsSource,
  earlier?: Table<Table<string>>,
): Table<Table<string>> {
  const table = new Map(earlier);
  for (const [key, files] of members(resources)) {
    const component = readUrlOrMoniker("resources", key, source);
    const paths = new Map(table.get(component));
    for (const [inPackage, written] of members(files)) {
      const [place, onHost] = [["resources", key, inPackage], resolve(source.folder, written)];
      if (!isRelativePath(inPackage))
        source.report(source.locate(place, "key"), `"${inPackage}" is not a path inside /pkg, such as "data/x"`);
      else if (!existsSync(onHost)) source.report(source.locate(place), `${displayPath(onHost)} does not exist`);
      paths.set(inPackage, onHost);
    }
    table.set(component, paths);
  }
  return table;
}

function readShards(
  shards: SettingsInput["shards"],
  source: SettingsSource,
  earlier?: Table<readonly ShardPattern[]>,
): Table<readonly ShardPattern[]> {
  const table = new Map(earlier);
  for (const [key, globs] of members(shards)) {
    const moniker = readManifestKey(key, source.folder) ?? readMoniker("shards", key, source);
    const patterns = items([globs].flat()).map((glob) => ({
      glob,
      folder: source.folder,
      origin: source.locate(["shards", key]),
    }));
    table.set(moniker, [...(table.get(moniker) ?? []), ...patterns]);
  }
  return table;
}

/** A policy replaces the whole of an earlier one. */
function readSecurityPolicy(
  written: SettingsInput["securityPolicy"],
  source: SettingsSource,
  earlier?: SecurityPolicy,
): SecurityPolicy | undefined {
  if (written === undefined) return earlier;
  const locate = (path: Path): Location => source.locate(["securityPolicy", ...path]);
  const help = 'write "/a/b", where "*" is any child, "collection:*" any in that, and a last "**" takes all below too';
  const checkEntry = (path: Path, entry: string): void => {
    if (!isAllowlistEntry(entry)) source.report(locate(path), `"${entry}" is not an allowlist entry`, help);
  };
  const check = (path: Path, allowlist: readonly string[] | undefined): void => {
    for (const [index, entry] of members(allowlist)) checkEntry([...path, index], entry);
  };
  for (const [index, { moniker }] of members(written.debug_registration_policy))
    checkEntry(["debug_registration_policy", index, "moniker"], moniker);
  for (const section of ["job_policy", "child_policy"] as const)
    for (const [name, allowlist] of members(written[section])) check([section, name], allowlist);
  const rules = members(written.capability_policy).map(([index, rule]) => {
    check(["capability_policy", index, "target_monikers"], rule.target_monikers);
    const moniker = parseMoniker(rule.source_moniker);
    if (moniker !== undefined) return { ...rule, source_moniker: absoluteMoniker(moniker) };
    const fault = `"${rule.source_moniker}" is neither a moniker nor "${MANAGER_MONIKER}"`;
    if (rule.source_moniker !== MANAGER_MONIKER)
      source.report(locate(["capability_policy", index, "source_moniker"]), fault);
    return rule;
  });
  return { ...written, capability_policy: rules, origin: locate([]) };
}

/** One name replaces whatever was given earlier. A table is by `manifestKey`. */
function readPreset(
  written: SettingsInput["preset"],
  source: SettingsSource,
  earlier?: PresetName | Table<PresetName>,
): PresetName | Table<PresetName> | undefined {
  if (typeof written !== "object") return written ?? earlier;
  const table = new Map(typeof earlier === "object" ? earlier : []);
  for (const [key, name] of members(written)) {
    const manifest = readManifestKey(key, source.folder);
    if (manifest !== undefined) table.set(manifest, name);
    else source.report(source.locate(["preset", key], "key"), `"${key}" is not a manifest, such as "./meta/a.cml"`);
  }
  return table;
}

export function readParent(
  list: SettingsInput["parent"],
  source: SettingsSource,
  earlier: readonly ParentEntry[] = [],
): readonly ParentEntry[] {
  const table = new Map<string, ParentEntry>();
  for (const [index, written] of members(list)) {
    const path = ["parent", index];
    for (const entry of readParentEntry(written, path, source)) {
      if (table.has(entry.name)) source.report(source.locate(path), `"${entry.name}" is in the parent list twice`);
      table.set(entry.name, entry);
    }
  }
  return [...table.values(), ...earlier.filter(({ name }) => !table.has(name))];
}

const KIND_OF_FIELD = { rights: "directory", host: "directory", value: "config" } as const;

function readParentEntry(entry: ParentEntryInput, path: Path, source: SettingsSource): ParentEntry[] {
  const [kind, ...otherKinds] = CAPABILITY_KINDS.filter((key) => entry[key] !== undefined);
  if (!kind || otherKinds.length > 0) {
    source.report(source.locate(path), `${labelOf(path)} needs exactly one of ${quoted(CAPABILITY_KINDS)}`);
    return [];
  }
  for (const [field, owner] of Object.entries(KIND_OF_FIELD)) {
    if (Reflect.get(entry, field) !== undefined && kind !== owner)
      source.report(source.locate([...path, field], "key"), `"${field}" is only for a ${owner} entry`);
  }
  const { availability = "required", host, value, [kind]: names } = entry;
  const stated = items(entry.rights) as RightOrAlias[];
  // A host folder is read-only unless its entry says otherwise.
  const rights = stated.length > 0 ? expandRights(stated) : host === undefined ? undefined : expandRights(["r*"]);
  const details = { kind, availability, rights, host: host && resolve(source.folder, host), value };
  if (typeof names === "string") return [{ ...details, name: names, origin: source.locate([...path, kind]) }];
  return members(names).map(([index, name]) => ({ ...details, name, origin: source.locate([...path, kind, index]) }));
}

function readMoniker(setting: string, key: string, source: SettingsSource): string {
  const moniker = parseMoniker(key);
  const help = 'write "/" for the root, "/a/b" for a descendant and "/a/collection:b" for a dynamic child';
  if (moniker === undefined) source.report(source.locate([setting, key], "key"), `"${key}" is not a moniker`, help);
  return moniker ?? key;
}

/** No moniker has a `#` or `://`. `builtin:NAME` reads as either, and comes out the same. */
function readUrlOrMoniker(setting: string, key: string, source: SettingsSource): string {
  return /#|:\/\//.test(key) ? key : readMoniker(setting, key, source);
}

function readNameOrMoniker(setting: string, key: string, source: SettingsSource): string {
  return key.startsWith("/") ? absoluteMoniker(readMoniker(setting, key, source)) : key;
}

/** The entries of an object or an array. In a test's options, one that is `undefined` counts as absent. */
function members<T>(container: Readonly<Record<string, T>> | readonly T[] = []): [string, T][] {
  return Object.entries(container).filter(([, value]) => value !== undefined);
}

function items<T>(list: readonly T[] = []): T[] {
  return list.filter((item) => item !== undefined);
}
