// Reads `fuchsia.component.decl`. A declaration is written back as CML and loaded, so that one set of rules checks both.
import * as fidl from "../../../generated/fidl/fuchsia.component.decl.ts";
import type * as data from "../../../generated/fidl/fuchsia.data.ts";
import { UNKNOWN_KEY } from "../../fidl/wire/index.ts";
import { rightsOf } from "../../io/index.ts";
import {
  type CmlConfigType,
  type CmlDocument,
  type ComponentDecl,
  type ConfigValue,
  ManifestLoader,
} from "../../manifest/index.ts";
import { UserError } from "../../source/index.ts";

/** The fields of every kind of use, offer and expose. */
type Routed = fidl.UseProtocol & fidl.UseEventStream & fidl.UseConfiguration & fidl.OfferService & fidl.OfferDirectory;

/** Messages name `file`, which need not exist, and paths are relative to it. Throws `UserError` if it is not valid. */
export function loadCompiled(component: fidl.Component, file: string): ComponentDecl {
  const { decl, diagnostics } = new ManifestLoader({ warnsOfFeatures: true }).loadDocument(toCml(component), { file });
  if (!decl) throw new UserError(diagnostics.filter(({ severity }) => severity === "error"));
  // CML cannot say these two things.
  const children = decl.children.map((child, index) => {
    const overrides = component.children?.[index]?.configOverrides ?? [];
    const pairs = overrides.map(({ key = "", value }) => [key, typedValueOf(value).value] as const);
    return pairs.length > 0 ? { ...child, configOverrides: new Map(pairs) } : child;
  });
  const offers = decl.offers.map((offer, index) => {
    const { renamedInstances, sourceInstanceFilter } = component.offers?.[index]?.service ?? {};
    return renamedInstances || sourceInstanceFilter ? { ...offer, renamedInstances, sourceInstanceFilter } : offer;
  });
  return { ...decl, children, offers };
}

/** A value, and the name of its type or of its elements'. Throws `UserError`. */
export function typedValueOf(written: fidl.ConfigValue | undefined): { type: string; value: ConfigValue } {
  const [, typed] = soleMember<object>(written, "config value");
  const [key, value] = soleMember<ConfigValue | Uint8Array>(typed, "config value");
  return { type: key.replace(/Vector$/, ""), value: value instanceof Uint8Array ? [...value] : value };
}

/** The member that a union holds, named as CML names it. Throws `UserError`. */
export function soleMember<T>(union: object | undefined, what: string): [string, T] {
  const [[key, value] = []] = Object.entries(union ?? {});
  if (key === undefined || key === UNKNOWN_KEY) throw new UserError(`a ${what} is missing, or of an unknown kind`);
  return [key === "eventStream" ? "event_stream" : key, value];
}

/** A field that is missing stays so, for the loader to report. */
function toCml(component: fidl.Component): CmlDocument {
  const { program, facets, config } = component;
  const fields = config?.fields?.map(({ key, type, mutability }) => [
    key,
    { ...typeOf(type), mutability: mutability ? ["parent"] : undefined },
  ]);
  return {
    program: program && { ...settingsOf(program.info), runner: program.runner },
    use: component.uses?.map(useOf),
    offer: component.offers?.map(hopOf),
    expose: component.exposes?.map(hopOf),
    capabilities: component.capabilities?.map(capabilityOf),
    children: component.children?.map(({ name, url, startup, onTerminate, environment }) => ({
      name,
      url,
      startup: wordOf(fidl.StartupMode, startup),
      on_terminate: wordOf(fidl.OnTerminate, onTerminate),
      environment: environment && `#${environment}`,
    })),
    collections: component.collections?.map((collection) => ({
      name: collection.name,
      durability: wordOf(fidl.Durability, collection.durability),
      environment: collection.environment && `#${collection.environment}`,
      allowed_offers: wordOf(fidl.AllowedOffers, collection.allowedOffers),
      allow_long_names: collection.allowLongNames || undefined,
      persistent_storage: collection.persistentStorage,
    })),
    environments: component.environments?.map(environmentOf),
    facets: facets && settingsOf(facets),
    config: fields?.length ? Object.fromEntries(fields) : undefined,
  } as CmlDocument;
}

function useOf(union: fidl.Use): object {
  const [kind, use] = soleMember<Routed>(union, "use");
  const common = routedOf(kind, use);
  return {
    ...common,
    // Only a use from a child is a dependency at all.
    dependency: use.source?.child ? common.dependency : undefined,
    path: use.targetPath,
    numbered_handle: use.numberedHandle,
    filter: use.filter && settingsOf(use.filter),
    key: use.targetName,
    default: use.default && typedValueOf(use.default).value,
    ...typeOf(use.type),
  };
}

function hopOf(union: fidl.Offer | fidl.Expose): object {
  const [kind, hop] = soleMember<Routed>(union, "route");
  const { target, targetName, sourceName } = hop;
  return {
    ...routedOf(kind, hop),
    to: target?.capability ? `self/${target.capability.name}` : target && refOf(target),
    as: targetName === sourceName ? undefined : targetName,
  };
}

function routedOf(kind: string, routed: Routed): Record<string, unknown> {
  const { source, sourceDictionary = ".", availability, rights } = routed;
  return {
    [kind]: routed.sourceName,
    from: source && refOf(source) + (sourceDictionary === "." ? "" : `/${sourceDictionary}`),
    availability: availability === fidl.Availability.REQUIRED ? undefined : wordOf(fidl.Availability, availability),
    dependency: routed.dependencyType === fidl.DependencyType.WEAK ? "weak" : undefined,
    rights: rights === undefined ? undefined : rightsOf(rights),
    subdir: routed.subdir,
    scope: routed.scope?.map(refOf),
  };
}

function capabilityOf(union: fidl.Capability): object {
  type Declared = fidl.Protocol & fidl.Directory & fidl.Storage & fidl.Configuration;
  const [kind, declared] = soleMember<Declared>(union, "capability");
  const { source, rights, value } = declared;
  return {
    [kind]: declared.name,
    path: declared.sourcePath,
    delivery: declared.delivery ? wordOf(fidl.DeliveryType, declared.delivery) : undefined,
    rights: rights === undefined ? undefined : rightsOf(rights),
    from: source && refOf(source),
    backing_dir: declared.backingDir,
    subdir: declared.subdir,
    storage_id: wordOf(fidl.StorageId, declared.storageId),
    ...(value && configCapabilityOf(value)),
  };
}

/** A compiled value has no bounds, so it is given the least that it fits. */
function configCapabilityOf(written: fidl.ConfigValue): object {
  const { type, value } = typedValueOf(written);
  const elements = [value].flat();
  const longest = elements.reduce<number>((most, each) => Math.max(most, Buffer.byteLength(String(each))), 1);
  const scalar = { type, max_size: type === "string" ? longest : undefined };
  return { value, ...(written.vector ? { type: "vector", max_count: elements.length || 1, element: scalar } : scalar) };
}

function environmentOf(environment: fidl.Environment): object {
  const registered = (kind: string, { sourceName, source, targetName }: fidl.RunnerRegistration = {}): object => ({
    [kind]: sourceName,
    from: source && refOf(source),
    as: targetName,
  });
  return {
    name: environment.name,
    extends: wordOf(fidl.EnvironmentExtends, environment.extends),
    __stop_timeout_ms: environment.stopTimeoutMs,
    runners: environment.runners?.map((runner) => registered("runner", runner)),
    resolvers: environment.resolvers?.map(({ source, ...rest }) => ({ ...rest, from: source && refOf(source) })),
    debug: environment.debugCapabilities?.map(({ protocol }) => registered("protocol", protocol)),
  };
}

export function typeOf(type: fidl.ConfigType | undefined): CmlConfigType | undefined {
  if (!type) return undefined;
  const bound = type.constraints[0]?.maxSize;
  const element = typeOf(type.parameters?.[0]?.nestedType);
  return {
    type: wordOf(fidl.ConfigTypeLayout, type.layout),
    [element ? "max_count" : "max_size"]: bound,
    element,
  } as CmlConfigType;
}

function settingsOf({ entries = [] }: data.Dictionary = {}): object {
  return Object.fromEntries(
    entries.map(({ key, value }) => [key, value?.str ?? value?.strVec ?? value?.objVec?.map(settingsOf) ?? null]),
  );
}

/** As CML writes it. Throws `UserError`. */
export function refOf(ref: fidl.Ref): string {
  const [kind, { name }] = soleMember<{ name?: string }>(ref, "reference");
  return name === undefined ? kind.replace("voidType", "void") : `#${name}`;
}

function wordOf(members: object, value: number | undefined): string | number | undefined {
  const [name] = Object.entries(members).find(([, each]) => each === value) ?? [];
  return name?.toLowerCase() ?? value;
}
