// The keys of realm.config.json5: what a user may write, and what it is read into.

import type { CapabilityKind, ConfigValue } from "../manifest/index.ts";
import type { Demand, ParentEntry } from "../routing/index.ts";
import type { Location } from "../source/index.ts";

export type ProgramRunner = "node" | "node_worker";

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

/** A key that starts with `/` is a moniker. */
export interface SettingsInput {
  readonly includePaths?: readonly string[];
  readonly includeRoot?: string;
  readonly features?: readonly string[];
  readonly urls?: Readonly<Record<string, string>>;
  readonly programs?: Readonly<
    Record<string, string | { readonly module: string; readonly runner?: ProgramRunner; readonly fakeTime?: boolean }>
  >;
  readonly parent?: readonly ParentEntryInput[];
  readonly config?: Readonly<Record<string, Readonly<Record<string, ConfigValue>>>>;
}

export interface UrlEntry {
  /** An absolute path, or `builtin:NAME`. */
  readonly target: string;
  readonly origin: Location;
}

/** The TypeScript that stands in for a manifest's binary. */
export interface ProgramEntry {
  /** An absolute path. */
  readonly module: string;
  readonly runner?: ProgramRunner;
  readonly fakeTime: boolean;
  readonly origin: Location;
}

/** A packaged value of structured config. `checkConfigValue` reads it as its field's type. */
export interface ConfigEntry {
  readonly value: ConfigValue;
  readonly origin: Location;
}

/** Paths are absolute. In `urls` and `programs`, a moniker is keyed by `monikerKey`. */
export interface Settings {
  readonly includePaths: readonly string[];
  readonly includeRoot?: string | undefined;
  readonly features: readonly string[];
  readonly urls: ReadonlyMap<string, UrlEntry>;
  readonly programs: ReadonlyMap<string, ProgramEntry>;
  readonly parent: readonly ParentEntry[];
  readonly config: ReadonlyMap<string, ReadonlyMap<string, ConfigEntry>>;
}

export const NO_SETTINGS: Settings = {
  includePaths: [],
  features: [],
  urls: new Map(),
  programs: new Map(),
  parent: [],
  config: new Map(),
};

export function monikerKey(moniker: string): string {
  return moniker === "." ? "/" : `/${moniker}`;
}

/** Lists add up, with the includes of `over` searched first; where both name one thing, `over` wins. */
export function mergeSettings(base: Settings, over: Settings): Settings {
  const config = new Map(base.config);
  for (const [moniker, values] of over.config)
    config.set(moniker, new Map([...(config.get(moniker) ?? []), ...values]));
  return {
    includePaths: [...over.includePaths, ...base.includePaths],
    includeRoot: over.includeRoot ?? base.includeRoot,
    features: [...base.features, ...over.features],
    urls: new Map([...base.urls, ...over.urls]),
    programs: new Map([...base.programs, ...over.programs]),
    parent: [...over.parent, ...base.parent.filter(({ name }) => !over.parent.some((entry) => entry.name === name))],
    config,
  };
}
