// A declaration as `fuchsia.component.decl` has it, which is what `cmc` compiles a manifest to.
import { parse } from "node:path";
import * as fidl from "../../../generated/fidl/fuchsia.component.decl.ts";
import { type Descriptor, type Member, persist, type Type } from "../../fidl/wire/index.ts";
import { operationsOf } from "../../io/index.ts";
import type {
  CapabilityDecl,
  CapabilityKind,
  ComponentDecl,
  ConfigField,
  ConfigType,
  ConfigValue,
  EnvironmentDecl,
  ExposeDecl,
  OfferDecl,
  Ref,
  Registration,
  UseDecl,
} from "../../manifest/index.ts";
import { toDataDictionary } from "../lifecycle/start-info.ts";
import { checksumOf } from "../tree/config.ts";

/** Throws `EncodeError`. */
export function compileDecl(decl: ComponentDecl): Uint8Array {
  return persist(fidl.$Component, toComponent(decl));
}

export function toChecksum(fields: readonly ConfigField[]): fidl.ConfigChecksum {
  return { sha256: checksumOf(fields) };
}

export function toConfigValue(type: ConfigType, value: ConfigValue): fidl.ConfigValue {
  if (type.type !== "vector") return { single: unionOf(type.type, value) };
  const element = type.element.type;
  return { vector: unionOf(`${element}Vector`, element === "uint8" ? Uint8Array.from(value as number[]) : value) };
}

/** The member of a FIDL enum that a manifest writes in lower case. */
export function memberOf<Enum extends object>(members: Enum, word: Lowercase<keyof Enum & string>): Enum[keyof Enum] {
  return members[word.toUpperCase() as keyof Enum];
}

export function toComponent(decl: ComponentDecl): fidl.Component {
  const { program, facets } = decl;
  return {
    program: program && { runner: program.runner, info: toDataDictionary(program.info) },
    uses: listOf(decl.uses, toUse),
    exposes: listOf(decl.exposes, toExpose),
    offers: listOf(decl.offers, toOffer),
    capabilities: listOf(decl.capabilities, toCapability),
    children: listOf(decl.children, ({ name, url, startup, environment, onTerminate }) => ({
      name,
      url,
      startup: memberOf(fidl.StartupMode, startup),
      environment,
      onTerminate: onTerminate === "reboot" ? fidl.OnTerminate.REBOOT : undefined,
    })),
    collections: listOf(decl.collections, (collection) => ({
      name: collection.name,
      durability: memberOf(fidl.Durability, collection.durability),
      environment: collection.environment,
      allowedOffers: memberOf(fidl.AllowedOffers, collection.allowedOffers),
      allowLongNames: collection.allowLongNames,
      persistentStorage: collection.persistentStorage,
    })),
    environments: listOf(decl.environments, toEnvironment),
    facets: Object.keys(facets).length > 0 ? toDataDictionary(facets) : undefined,
    config: decl.config.length > 0 ? toSchema(decl) : undefined,
  };
}

function toUse(use: UseDecl): fidl.Use {
  const { kind, config, filter } = use;
  return variant(fidl.$Use, kind, {
    ...routedFields(use),
    targetPath: use.path,
    numberedHandle: use.numberedHandle,
    filter: filter && toDataDictionary(filter),
    targetName: config?.key,
    type: config && toConfigType(config.type),
    default: config?.default === undefined ? undefined : toConfigValue(config.type, config.default),
  });
}

function toOffer(offer: OfferDecl): fidl.Offer {
  const { kind, target, targetName } = offer;
  return variant(fidl.$Offer, kind, { ...routedFields(offer), target: toRef(target), targetName });
}

function toExpose(expose: ExposeDecl): fidl.Expose {
  const { kind, target, targetName } = expose;
  return variant(fidl.$Expose, kind, { ...routedFields(expose), target: toRef({ type: target }), targetName });
}

function routedFields(decl: UseDecl | OfferDecl | ExposeDecl): object {
  return {
    source: toRef(decl.source),
    sourceName: decl.sourceName,
    sourceDictionary: decl.sourceDictionary.join("/") || undefined,
    availability: memberOf(fidl.Availability, decl.availability),
    rights: decl.rights && operationsOf(decl.rights),
    subdir: decl.subdir,
    dependencyType: "dependency" in decl ? memberOf(fidl.DependencyType, decl.dependency) : undefined,
    scope: "scope" in decl ? decl.scope?.map(toRef) : undefined,
  };
}

function toCapability(capability: CapabilityDecl): fidl.Capability {
  const { name } = capability;
  switch (capability.kind) {
    case "storage": {
      const { source, backingDir, subdir } = capability;
      const storageId = memberOf(fidl.StorageId, capability.storageId);
      return { storage: { name, source: toRef(source), backingDir, subdir, storageId } };
    }
    case "config":
      return { config: { name, value: toConfigValue(capability.type, capability.value) } };
    case "directory":
      return { directory: { name, sourcePath: capability.path, rights: operationsOf(capability.rights) } };
    case "protocol": {
      const delivery = capability.delivery === "on_readable" ? fidl.DeliveryType.ON_READABLE : undefined;
      return { protocol: { name, sourcePath: capability.path, delivery } };
    }
    default:
      return variant(fidl.$Capability, capability.kind, { name, sourcePath: capability.path });
  }
}

function toEnvironment(environment: EnvironmentDecl): fidl.Environment {
  const named = ({ source, sourceName, targetName }: Registration) => ({
    source: toRef(source),
    sourceName,
    targetName,
  });
  return {
    name: environment.name,
    extends: memberOf(fidl.EnvironmentExtends, environment.extends),
    runners: listOf(environment.runners, named),
    resolvers: listOf(environment.resolvers, ({ source, sourceName, targetName }) => ({
      resolver: sourceName,
      source: toRef(source),
      scheme: targetName,
    })),
    debugCapabilities: listOf(environment.debug, (registration) => ({ protocol: named(registration) })),
    stopTimeoutMs: environment.stopTimeoutMs,
  };
}

function toSchema({ config, uses, file }: ComponentDecl): fidl.ConfigSchema {
  const isRouted = config.every(({ key }) => uses.some((use) => use.config?.key === key));
  return {
    fields: config.map(({ key, type, mutableByParent }) => ({
      key,
      type: toConfigType(type),
      mutability: mutableByParent ? fidl.ConfigMutability.PARENT : 0,
    })),
    checksum: toChecksum(config),
    valueSource: isRouted ? { capabilities: {} } : { packagePath: `meta/${parse(file).name}.cvf` },
  };
}

function toConfigType(type: ConfigType): fidl.ConfigType {
  const bound = type.type === "vector" ? type.maxCount : type.type === "string" ? type.maxSize : undefined;
  return {
    layout: memberOf(fidl.ConfigTypeLayout, type.type),
    parameters: type.type === "vector" ? [{ nestedType: toConfigType(type.element) }] : [],
    constraints: bound === undefined ? [] : [{ maxSize: bound }],
  };
}

function toRef(ref: Ref): fidl.Ref {
  if (ref.type === "child") return { child: { name: ref.name, collection: ref.collection ?? null } };
  if (ref.type === "void") return { voidType: {} };
  return unionOf(ref.type, "name" in ref ? { name: ref.name } : {});
}

/** The union's member for a kind of capability, with those of `fields` that its table has. */
export function variant<Union>(union: Type<Union, "union">, kind: CapabilityKind, fields: object): Union {
  const { key, type } = membersOf(union).find(({ name }) => name === kind) as Member;
  const known = membersOf(type).map((member) => [member.key, Reflect.get(fields, member.key)]);
  return unionOf(key, Object.fromEntries(known));
}

/** The encoder checks what the compiler cannot: that the union has this member. */
function unionOf<Union>(key: string, value: unknown): Union {
  return { [key]: value } as Union;
}

function membersOf(layout: Descriptor): readonly Member[] {
  return typeof layout === "object" && (layout.kind === "union" || layout.kind === "table") ? layout.members() : [];
}

/** `cmc` leaves an empty list out. */
function listOf<From, To>(items: readonly From[], convert: (item: From) => To): To[] | undefined {
  return items.length > 0 ? items.map(convert) : undefined;
}
