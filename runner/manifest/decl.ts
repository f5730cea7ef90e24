// A manifest after lowering: one declaration per name, source and target, with every default filled in.
// The names follow `fuchsia.component.decl`. All of it is plain data.
import type { Location } from "../source/index.ts";

export type CapabilityKind =
  "protocol" | "service" | "directory" | "storage" | "runner" | "resolver" | "event_stream" | "dictionary" | "config";

export type Availability = "required" | "optional" | "transitional" | "same_as_target";

export type Dependency = "strong" | "weak";

/** Aliases such as `r*` are already expanded. */
export type Right =
  | "connect"
  | "enumerate"
  | "traverse"
  | "read_bytes"
  | "get_attributes"
  | "write_bytes"
  | "update_attributes"
  | "modify_directory"
  | "execute";

export interface ChildRef {
  readonly type: "child";
  readonly name: string;
  /** Set only in dynamic offers, for a child that lives in a collection. */
  readonly collection?: string;
}

export interface CollectionRef {
  readonly type: "collection";
  readonly name: string;
}

/** A capability that this component declares: a dictionary to add to, or storage whose admin protocol is meant. */
export interface CapabilityRef {
  readonly type: "capability";
  readonly name: string;
}

export type Ref =
  { readonly type: "parent" | "self" | "framework" | "debug" | "void" } | ChildRef | CollectionRef | CapabilityRef;

export interface Declared {
  /** Where the user wrote it, which may be in a shard. */
  readonly origin: Location;
}

/** What `use`, `offer`, `expose` and environment registrations share: where to look, and for what. */
export interface Sourced extends Declared {
  readonly kind: CapabilityKind;
  readonly source: Ref;
  /** The dictionaries to look through, outermost first: `["a", "b"]` for `from: "parent/a/b"`. */
  readonly sourceDictionary: readonly string[];
  readonly sourceName: string;
  /** Always `required` for runners, resolvers and registrations. */
  readonly availability: Availability;
}

export interface UseDecl extends Sourced {
  readonly dependency: Dependency;
  /** The namespace path. Absent for runners, config and numbered handles. */
  readonly path?: string;
  readonly numberedHandle?: number;
  readonly rights?: readonly Right[];
  readonly subdir?: string;
  readonly scope?: readonly (ChildRef | CollectionRef)[];
  readonly filter?: Dictionary;
  readonly config?: { readonly key: string; readonly type: ConfigType; readonly default?: ConfigValue };
}

export interface OfferDecl extends Sourced {
  readonly target: ChildRef | CollectionRef | CapabilityRef;
  readonly targetName: string;
  readonly dependency: Dependency;
  readonly rights?: readonly Right[];
  readonly subdir?: string;
  readonly scope?: readonly (ChildRef | CollectionRef)[];
  /** True when the entry said `to: "all"`. */
  readonly toAll?: boolean;
}

export interface ExposeDecl extends Sourced {
  readonly target: "parent" | "framework";
  readonly targetName: string;
  readonly rights?: readonly Right[];
  readonly subdir?: string;
}

export type CapabilityDecl = Declared & { readonly name: string } & (
    | { readonly kind: "protocol"; readonly path: string; readonly delivery: "immediate" | "on_readable" }
    | { readonly kind: "service" | "runner" | "resolver"; readonly path: string }
    | { readonly kind: "directory"; readonly path: string; readonly rights: readonly Right[] }
    | {
        readonly kind: "storage";
        readonly source: Ref;
        readonly backingDir: string;
        readonly subdir?: string;
        readonly storageId: "static_instance_id" | "static_instance_id_or_moniker";
      }
    | { readonly kind: "dictionary"; readonly path?: string }
    | { readonly kind: "config"; readonly type: ConfigType; readonly value: ConfigValue }
  );

export interface ChildDecl extends Declared {
  readonly name: string;
  readonly url: string;
  /** Where the URL was written, for when it does not resolve. */
  readonly urlOrigin: Location;
  readonly startup: "lazy" | "eager";
  readonly onTerminate: "none" | "reboot";
  /** Only a compiled manifest can have these. */
  readonly configOverrides?: ReadonlyMap<string, ConfigValue>;
  readonly environment?: string;
}

export interface CollectionDecl extends Declared {
  readonly name: string;
  readonly durability: "transient" | "single_run";
  readonly allowedOffers: "static_only" | "static_and_dynamic";
  readonly allowLongNames: boolean;
  readonly persistentStorage?: boolean;
  readonly environment?: string;
}

export interface Registration extends Sourced {
  /** The name in the environment: a runner's or debug protocol's final name, or a resolver's scheme. */
  readonly targetName: string;
}

export interface EnvironmentDecl extends Declared {
  readonly name: string;
  readonly extends: "realm" | "none";
  readonly stopTimeoutMs?: number;
  readonly runners: readonly Registration[];
  readonly resolvers: readonly Registration[];
  readonly debug: readonly Registration[];
}

/** `fuchsia.data.Dictionary`: nested objects are flattened to dotted keys. It has no prototype. */
export interface Dictionary {
  readonly [key: string]: string | null | readonly string[] | readonly Dictionary[];
}

export interface ProgramDecl extends Declared {
  /** Absent when the runner comes from a `use`. */
  readonly runner?: string;
  /** Everything but `runner`. */
  readonly info: Dictionary;
  /** Where `runner` and each top-level key of `info` were written. */
  readonly origins: Readonly<Record<string, Location>>;
}

export type ConfigScalarType =
  | { readonly type: "bool" | `${"int" | "uint"}${8 | 16 | 32 | 64}` }
  | { readonly type: "string"; readonly maxSize: number };

export type ConfigType =
  ConfigScalarType | { readonly type: "vector"; readonly maxCount: number; readonly element: ConfigScalarType };

/** 64-bit integers are `bigint`. */
export type ConfigValue = boolean | number | bigint | string | readonly (boolean | number | bigint | string)[];

export interface ConfigField extends Declared {
  readonly key: string;
  readonly type: ConfigType;
  readonly mutableByParent: boolean;
}

export interface ComponentDecl {
  /** The manifest's own file, where a missing declaration should be added. */
  readonly file: string;
  readonly program?: ProgramDecl;
  readonly uses: readonly UseDecl[];
  readonly offers: readonly OfferDecl[];
  readonly exposes: readonly ExposeDecl[];
  readonly capabilities: readonly CapabilityDecl[];
  readonly children: readonly ChildDecl[];
  readonly collections: readonly CollectionDecl[];
  readonly environments: readonly EnvironmentDecl[];
  readonly facets: Dictionary;
  /** The `config` section and the keys of config uses together, sorted by key. */
  readonly config: readonly ConfigField[];
}

export function registrationsOf({ runners, resolvers, debug }: EnvironmentDecl): Registration[] {
  return [...runners, ...resolvers, ...debug];
}
