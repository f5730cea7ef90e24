// A manifest between parsing and lowering: what was written, each part with its place, so that parts can be merged.
import type * as Cml from "../cml.ts";
import type { CapabilityKind } from "../decl.ts";
import type { Site } from "../json5/site.ts";
import { fingerprint, isObject, listOf } from "../json5/values.ts";

export interface Written<T> {
  readonly value: T;
  readonly site: Site;
}

/** An entry of `capabilities`, `use`, `offer` or `expose`. */
export interface Entry<T> extends Written<T> {
  readonly kind: CapabilityKind;
  /** The entry's names after merging, which may be fewer than `value` has. */
  readonly names: readonly Written<string>[];
}

export interface Environment {
  readonly name: Written<string>;
  readonly extends?: Written<"realm" | "none">;
  readonly stopTimeoutMs?: Written<number>;
  readonly runners?: readonly Written<Cml.CmlRunnerRegistration>[];
  readonly resolvers?: readonly Written<Cml.CmlResolverRegistration>[];
  readonly debug?: readonly Written<Cml.CmlDebugRegistration>[];
}

/** A free-form value. An object has `members`, which after merging may come from several files. */
export interface Setting extends Written<unknown> {
  readonly members?: ReadonlyMap<string, Setting>;
}

/** Invalid parts are dropped from a document. This records what they might have declared, to avoid follow-on errors. */
export interface Gaps {
  /** Sections that lost an entry. */
  readonly sections: readonly string[];
  /** Names that a lost entry may have declared. */
  readonly names: readonly string[];
  /** A whole file or section was lost, which could have held anything. */
  readonly anything: boolean;
}

export interface Document {
  readonly site: Site;
  readonly includes: readonly Written<string>[];
  readonly program?: Setting;
  readonly children?: readonly Written<Cml.CmlChild>[];
  readonly collections?: readonly Written<Cml.CmlCollection>[];
  readonly environments?: readonly Environment[];
  readonly capabilities?: readonly Entry<Cml.CmlCapability>[];
  readonly use?: readonly Entry<Cml.CmlUse>[];
  readonly offer?: readonly Entry<Cml.CmlOffer>[];
  readonly expose?: readonly Entry<Cml.CmlExpose>[];
  readonly facets?: Setting;
  readonly config?: Written<ReadonlyMap<string, Written<Cml.CmlConfigField>>>;
  readonly gaps: Gaps;
}

export const KINDS: readonly CapabilityKind[] = [
  "protocol",
  "service",
  "directory",
  "storage",
  "runner",
  "resolver",
  "event_stream",
  "dictionary",
  "config",
];

/** Each string of a field that holds one or a list. */
export function eachOf(value: Cml.OneOrMany<string> | undefined, site: Site): Written<string>[] {
  if (typeof value === "string") return [{ value, site }];
  return (value ?? []).map((item, index) => ({ value: item, site: site.at(index) }));
}

export function settingOf(value: unknown, site: Site): Setting {
  if (!isObject(value)) return { value, site };
  return { value, site, members: new Map(Object.keys(value).map((key) => [key, settingOf(value[key], site.at(key))])) };
}

const ONE_OR_MANY = ["from", "to", "scope"];

/** A key that is equal for entries with the same kind and fields, apart from their names and the field `ignored`. */
export function fieldsKey({ kind, value }: Entry<object>, ignored?: string): string {
  const fields = Object.entries(value)
    .filter(([key]) => key !== kind && key !== ignored)
    .map(([key, field]) => `${key}:${fingerprint(ONE_OR_MANY.includes(key) ? listOf(field) : field)}`);
  return `${kind} ${fields.sort()}`;
}
