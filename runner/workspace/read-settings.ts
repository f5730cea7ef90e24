// Checks settings, from the config file or from a test, and makes their paths absolute.
import { resolve } from "node:path";
import {
  type ConfigValue,
  expandRights,
  FEATURES,
  isRightOrAlias,
  CAPABILITY_KINDS as KINDS,
  type RightOrAlias,
} from "../manifest/index.ts";
import type { ParentEntry } from "../routing/index.ts";
// Not through the index, so that reading settings does not load the router.
import { parseMoniker } from "../routing/moniker.ts";
import { builtinName } from "./builtins.ts";
import { quoted, type Setting } from "./setting.ts";
import { type ConfigEntry, monikerKey, type ProgramEntry, type Settings, type UrlEntry } from "./settings.ts";

const KEYS = ["includePaths", "includeRoot", "features", "urls", "programs", "parent", "config"] as const;

/** Faults are reported through `document`. Paths are relative to `folder`. */
export function readSettings(document: Setting, folder: string): Settings {
  const fields = document.fields(KEYS);
  const includeRoot = fields.includeRoot.string();
  return {
    includePaths: fields.includePaths.strings().map((path) => resolve(folder, path)),
    includeRoot: includeRoot === undefined ? undefined : resolve(folder, includeRoot),
    features: fields.features.items().flatMap((feature) => feature.oneOf(FEATURES) ?? []),
    urls: readMap(fields.urls, nameOrMoniker, (entry) => readUrl(entry, folder)),
    programs: readMap(fields.programs, nameOrMoniker, (entry) => readProgram(entry, folder)),
    parent: readParent(fields.parent, folder),
    config: readMap(fields.config, moniker, (values) => readMap(values, (key) => key, readConfigEntry)),
  };
}

function readMap<T>(
  map: Setting,
  readKey: (key: string, entry: Setting) => string | undefined,
  readValue: (entry: Setting) => T | undefined,
): Map<string, T> {
  const result = new Map<string, T>();
  for (const [written, entry] of map.entries()) {
    const [key, value] = [readKey(written, entry), readValue(entry)];
    if (key !== undefined && value !== undefined) result.set(key, value);
  }
  return result;
}

function moniker(key: string, entry: Setting): string | undefined {
  return (
    parseMoniker(key) ??
    entry.reject(
      `"${key}" is not a moniker`,
      'write "/" for the root, "/a/b" for a descendant and "/a/collection:b" for a dynamic child',
      "key",
    )
  );
}

function nameOrMoniker(key: string, entry: Setting): string | undefined {
  if (!key.startsWith("/")) return key;
  const parsed = moniker(key, entry);
  return parsed === undefined ? undefined : monikerKey(parsed);
}

function readUrl(entry: Setting, folder: string): UrlEntry | undefined {
  const target = entry.string();
  if (target === undefined) return undefined;
  return { target: builtinName(target) === undefined ? resolve(folder, target) : target, origin: entry.origin };
}

function readProgram(entry: Setting, folder: string): ProgramEntry | undefined {
  if (typeof entry.value !== "string" && !entry.isObject())
    return entry.mustBe("a module's path, or { module, runner, fakeTime }");
  const fields = entry.isObject() ? entry.fields(["module", "runner", "fakeTime"]) : undefined;
  const path = fields?.module ?? entry;
  if (path.value === undefined) return entry.reject(`${entry.label} needs a "module"`);
  const module = path.string();
  const runner = fields?.runner.oneOf(["node", "node_worker"]);
  const fakeTime = fields?.fakeTime.boolean() ?? false;
  if (module === undefined) return undefined;
  return { module: resolve(folder, module), ...(runner && { runner }), fakeTime, origin: path.origin };
}

function readParent(list: Setting, folder: string): ParentEntry[] {
  const entries = new Map<string, ParentEntry>();
  for (const item of list.items()) {
    for (const entry of readParentItem(item, folder)) {
      if (entries.has(entry.name)) item.reject(`"${entry.name}" is in the parent list twice`);
      entries.set(entry.name, entry);
    }
  }
  return [...entries.values()];
}

function readParentItem(item: Setting, folder: string): ParentEntry[] {
  if (!item.isObject()) return item.mustBe('an object such as { protocol: "fuchsia.net.name.Lookup" }') ?? [];
  const fields = item.fields([...KINDS, "availability", "rights", "host", "value"]);
  const [kind, ...otherKinds] = KINDS.filter((key) => fields[key].value !== undefined);
  if (!kind || otherKinds.length > 0) return item.reject(`${item.label} needs exactly one of ${quoted(KINDS)}`) ?? [];
  for (const [key, owner] of [
    ["rights", "directory"],
    ["host", "directory"],
    ["value", "config"],
  ] as const) {
    if (fields[key].value !== undefined && kind !== owner)
      fields[key].reject(`"${key}" is only for a ${owner} entry`, undefined, "key");
  }
  const availability = fields.availability.oneOf(["required", "optional", "transitional"]) ?? "required";
  const host = fields.host.string();
  const stated = fields.rights.items().flatMap(readRight);
  // A host folder is read-only unless its entry says otherwise.
  const rights = stated.length > 0 ? expandRights(stated) : host === undefined ? undefined : expandRights(["r*"]);
  const value = readConfigEntry(fields.value)?.value;
  const details = { availability, rights, host: host && resolve(folder, host), value };
  const names = Array.isArray(fields[kind].value) ? fields[kind].items() : [fields[kind]];
  return names.flatMap((setting) => {
    const name = setting.string();
    return name === undefined ? [] : { kind, name, ...details, origin: setting.origin };
  });
}

function readRight(right: Setting): RightOrAlias[] {
  const { value } = right;
  return typeof value === "string" && isRightOrAlias(value)
    ? [value]
    : (right.mustBe('a right, such as "r*" or "rw*"') ?? []);
}

function readConfigEntry(entry: Setting): ConfigEntry | undefined {
  const isScalar = (value: unknown): boolean => ["boolean", "number", "bigint", "string"].includes(typeof value);
  const { value } = entry;
  if (Array.isArray(value) ? value.every(isScalar) : isScalar(value))
    return { value: value as ConfigValue, origin: entry.origin };
  return entry.mustBe("a boolean, an integer, a string or an array of those");
}
