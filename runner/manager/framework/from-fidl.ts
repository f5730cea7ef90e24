// Turns the FIDL forms of a new child and its offers into the manager's own.

import * as fidl from "../../../generated/fidl/fuchsia.component.decl.ts";
import type * as component from "../../../generated/fidl/fuchsia.component.ts";
import type { HandleInfo } from "../../../generated/fidl/fuchsia.process.ts";
import { UNKNOWN_KEY } from "../../fidl/wire/index.ts";
import { ALL_RIGHTS, rightsOf } from "../../io/index.ts";
import type { Handle } from "../../kernel/index.ts";
import type { Availability, CapabilityKind, ChildRef, CollectionRef, ConfigValue, Ref } from "../../manifest/index.ts";
import type { DynamicOffer } from "../../routing/index.ts";
import type { Location } from "../../source/index.ts";
import type { NewChild } from "../lifecycle/collections.ts";
import { ComponentError } from "../tree/component-error.ts";
import type { StartArgs } from "../tree/run.ts";

type AnyOffer = fidl.OfferService & fidl.OfferDirectory & fidl.OfferEventStream;

const AVAILABILITIES: Record<number, Availability> = {
  [fidl.Availability.REQUIRED]: "required",
  [fidl.Availability.OPTIONAL]: "optional",
  [fidl.Availability.SAME_AS_TARGET]: "same_as_target",
  [fidl.Availability.TRANSITIONAL]: "transitional",
};

/** `origin` is the collection's declaration, where errors in a dynamic offer are reported. */
export function toNewChild({ collection, decl, args }: component.RealmCreateChildRequest, origin: Location): NewChild {
  if (decl.environment !== undefined)
    throw invalid("a dynamic child has its collection's environment, and cannot name one");
  return {
    collection: collection.name,
    name: required(decl.name, "a child's name"),
    url: required(decl.url, "a child's url"),
    startup: required(decl.startup, "a child's startup") === fidl.StartupMode.EAGER ? "eager" : "lazy",
    onTerminate: decl.onTerminate === fidl.OnTerminate.REBOOT ? "reboot" : "none",
    configOverrides: new Map(decl.configOverrides?.map(toOverride)),
    offers: args.dynamicOffers?.map((offer) => toOffer(offer, collection.name, origin)) ?? [],
    numberedHandles: toNumberedHandles(args.numberedHandles),
  };
}

export function toStartArgs({ numberedHandles, namespaceEntries = [] }: component.StartChildArgs): StartArgs {
  return {
    numberedHandles: toNumberedHandles(numberedHandles),
    namespaceEntries: namespaceEntries.map(({ path, directory }) => ({
      path: required(path, "a namespace entry's path"),
      directory: required(directory, "a namespace entry's directory"),
    })),
  };
}

function toNumberedHandles(infos: readonly HandleInfo[] = []): Map<number, Handle> {
  const handles = new Map(infos.map(({ id, handle }) => [id, handle]));
  if (handles.size < infos.length) throw invalid("two numbered handles have the same id");
  return handles;
}

function toOffer(offer: fidl.Offer, collection: string, origin: Location): DynamicOffer {
  const [key, fields] = soleMember<AnyOffer>(offer, "kind of offer");
  if (fields.target) throw invalid("a dynamic offer leaves its target unset: it is the new child");
  const { sourceDictionary, rights, subdir, scope, renamedInstances, sourceInstanceFilter } = fields;
  if (rights !== undefined && rights & ~ALL_RIGHTS) throw invalid("an offer's rights have a bit that is not known");
  return {
    kind: (key === "eventStream" ? "event_stream" : key) as CapabilityKind,
    source: toRef(required(fields.source, "an offer's source")),
    sourceName: required(fields.sourceName, "an offer's source_name"),
    sourceDictionary: sourceDictionary && sourceDictionary !== "." ? sourceDictionary.split("/") : [],
    target: { type: "collection", name: collection },
    targetName: required(fields.targetName, "an offer's target_name"),
    dependency: fields.dependencyType === fidl.DependencyType.WEAK ? "weak" : "strong",
    availability: AVAILABILITIES[fields.availability ?? fidl.Availability.REQUIRED] ?? "required",
    rights: rights === undefined ? undefined : rightsOf(rights),
    subdir,
    scope: scope?.map(toScopeRef),
    renamedInstances,
    sourceInstanceFilter,
    origin,
  };
}

function toRef(ref: fidl.Ref): Ref {
  if (ref.child) return { type: "child", name: ref.child.name, collection: ref.child.collection ?? undefined };
  if (ref.collection) return { type: "collection", name: ref.collection.name };
  if (ref.capability) return { type: "capability", name: ref.capability.name };
  if (ref.environment) throw invalid("an offer cannot name the environment");
  const [key] = soleMember(ref, "kind of reference");
  return { type: key === "voidType" ? "void" : (key as "parent" | "self" | "framework" | "debug") };
}

function toScopeRef(written: fidl.Ref): ChildRef | CollectionRef {
  const ref = toRef(written);
  if (ref.type === "child" || ref.type === "collection") return ref;
  throw invalid("a scope lists children and collections");
}

function toOverride({ key, value }: fidl.ConfigOverride): [string, ConfigValue] {
  return [required(key, "an override's key"), fromConfigValue(required(value, "an override's value")).value];
}

/** `member` says its type, as in `uint8Vector`. */
export function fromConfigValue(value: fidl.ConfigValue): { member: string; value: ConfigValue } {
  const [, typed] = soleMember<object>(value, "kind of value");
  const [member, plain] = soleMember<ConfigValue | Uint8Array>(typed, "type of value");
  return { member, value: plain instanceof Uint8Array ? [...plain] : plain };
}

function soleMember<T>(union: object, what: string): [string, T] {
  const [member] = Object.entries(union);
  if (!member || member[0] === UNKNOWN_KEY) throw invalid(`this ${what} is not known`);
  return member;
}

function required<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw invalid(`${what} is required`);
  return value;
}

function invalid(message: string): ComponentError {
  return new ComponentError("INVALID_ARGUMENTS", message);
}
