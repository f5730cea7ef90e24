// A manifest as it is written. `schema/cml.schema.json` describes each field.
import type { Availability, ConfigScalarType, ConfigValue, Dependency, Right } from "./decl.ts";

export type OneOrMany<T> = T | readonly T[];

export type RightOrAlias = Right | "r*" | "w*" | "x*" | "rw*" | "rx*";

/** A value of `program`, `facets` or `filter`. */
export type CmlSetting = string | null | readonly string[] | readonly CmlSettings[] | CmlSettings;

export interface CmlSettings {
  readonly [key: string]: CmlSetting | undefined;
}

export interface CmlConfigType {
  type?: ConfigScalarType["type"] | "vector";
  max_size?: number;
  max_count?: number;
  element?: { type: ConfigScalarType["type"]; max_size?: number };
}

export interface CmlConfigField extends CmlConfigType {
  type: NonNullable<CmlConfigType["type"]>;
  mutability?: readonly "parent"[];
}

export interface CmlChild {
  name: string;
  url: string;
  startup?: "lazy" | "eager";
  on_terminate?: "none" | "reboot";
  environment?: string;
}

export interface CmlCollection {
  name: string;
  durability: "transient" | "single_run";
  environment?: string;
  allowed_offers?: "static_only" | "static_and_dynamic";
  allow_long_names?: boolean;
  persistent_storage?: boolean;
}

export interface CmlRunnerRegistration {
  runner: string;
  from: string;
  as?: string;
}

export interface CmlResolverRegistration {
  resolver: string;
  from: string;
  scheme: string;
}

export interface CmlDebugRegistration {
  protocol: OneOrMany<string>;
  from: string;
  as?: string;
}

export interface CmlEnvironment {
  name: string;
  extends?: "realm" | "none";
  __stop_timeout_ms?: number;
  runners?: readonly CmlRunnerRegistration[];
  resolvers?: readonly CmlResolverRegistration[];
  debug?: readonly CmlDebugRegistration[];
}

export interface CmlCapability extends CmlConfigType {
  protocol?: OneOrMany<string>;
  service?: OneOrMany<string>;
  directory?: string;
  storage?: string;
  runner?: string;
  resolver?: string;
  dictionary?: string;
  config?: string;
  path?: string;
  rights?: readonly RightOrAlias[];
  from?: string;
  backing_dir?: string;
  subdir?: string;
  storage_id?: "static_instance_id" | "static_instance_id_or_moniker";
  delivery?: "immediate" | "on_readable";
  value?: ConfigValue;
}

export interface CmlUse extends CmlConfigType {
  protocol?: OneOrMany<string>;
  service?: OneOrMany<string>;
  directory?: string;
  storage?: string;
  runner?: string;
  event_stream?: OneOrMany<string>;
  dictionary?: OneOrMany<string>;
  config?: string;
  from?: string;
  path?: string;
  numbered_handle?: number;
  rights?: readonly RightOrAlias[];
  subdir?: string;
  scope?: OneOrMany<string>;
  filter?: CmlSettings;
  dependency?: Dependency;
  availability?: Exclude<Availability, "same_as_target">;
  key?: string;
  default?: ConfigValue;
}

/** What `offer` and `expose` share. */
export interface CmlRoute {
  protocol?: OneOrMany<string>;
  service?: OneOrMany<string>;
  directory?: OneOrMany<string>;
  runner?: OneOrMany<string>;
  resolver?: OneOrMany<string>;
  dictionary?: OneOrMany<string>;
  config?: OneOrMany<string>;
  from: OneOrMany<string>;
  as?: string;
  rights?: readonly RightOrAlias[];
  subdir?: string;
  availability?: Availability;
  source_availability?: "required" | "unknown";
}

export interface CmlOffer extends CmlRoute {
  storage?: OneOrMany<string>;
  event_stream?: OneOrMany<string>;
  to: OneOrMany<string>;
  scope?: OneOrMany<string>;
  dependency?: Dependency;
  target_availability?: "required" | "unknown";
}

export interface CmlExpose extends CmlRoute {
  to?: "parent" | "framework";
}

/** A manifest or a shard. */
export interface CmlDocument {
  include?: readonly string[];
  program?: CmlSettings & { readonly runner?: string };
  children?: readonly CmlChild[];
  collections?: readonly CmlCollection[];
  environments?: readonly CmlEnvironment[];
  capabilities?: readonly CmlCapability[];
  use?: readonly CmlUse[];
  offer?: readonly CmlOffer[];
  expose?: readonly CmlExpose[];
  facets?: CmlSettings;
  config?: Readonly<Record<string, CmlConfigField>>;
}
