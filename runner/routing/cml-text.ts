// Declarations written back as CML, for hops and fixes.
import type { CapabilityDecl, ConfigType, Ref, Right, Sourced } from "../manifest/index.ts";
import { abbreviateRights, type Registration } from "../manifest/index.ts";
import type { Hop } from "./hop.ts";

type Value = string | number | bigint | boolean | null | undefined | readonly Value[] | Fields;

/** The fields of one CML object. Those that are undefined are left out. */
export interface Fields {
  readonly [key: string]: Value;
}

export function toCml(value: Value): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value !== "object" || value === null) return String(value);
  if (Array.isArray(value)) return `[ ${value.map(toCml).join(", ")} ]`;
  const present = Object.entries(value).filter(([, field]) => field !== undefined);
  return `{ ${present.map(([key, field]) => `${/^[a-z_]\w*$/i.test(key) ? key : JSON.stringify(key)}: ${toCml(field)}`).join(", ")} }`;
}

export function refText(ref: Ref): string {
  if (!("name" in ref)) return ref.type;
  return ref.type === "child" && ref.collection !== undefined ? `#${ref.collection}:${ref.name}` : `#${ref.name}`;
}

export function fromText({ source, sourceDictionary }: Pick<Sourced, "source" | "sourceDictionary">): string {
  return [refText(source), ...sourceDictionary].join("/");
}

export function configTypeFields(type: ConfigType): Fields {
  if (type.type === "vector")
    return { type: "vector", max_count: type.maxCount, element: configTypeFields(type.element) };
  return { type: type.type, max_size: type.type === "string" ? type.maxSize : undefined };
}

/** A hop's declaration for its one name and target, without the defaults. */
export function fieldsOf<I>(hop: Hop<I>): Fields {
  switch (hop.type) {
    case "program":
      return { runner: hop.decl.runner };
    case "capability":
      return { [hop.decl.kind]: hop.decl.name, ...capabilityFields(hop.decl) };
    case "parent": {
      const { kind, name, availability, rights, value } = hop.decl;
      return { [kind]: name, rights: rightsOf(rights), value, availability: unless(availability, "required") };
    }
    case "registration":
      return registrationFields(hop.decl);
    case "use": {
      const { kind, sourceName, path, numberedHandle, config, scope, dependency } = hop.decl;
      return {
        [kind]: sourceName,
        from: unless(fromText(hop.decl), "parent"),
        path: unless(path, `/svc/${kind === "event_stream" ? "fuchsia.component.EventStream" : sourceName}`),
        numbered_handle: numberedHandle,
        ...(config && { key: config.key, ...configTypeFields(config.type), default: config.default }),
        scope: scope?.map(refText),
        ...termsOf(hop.decl),
        dependency: unless(dependency, "strong"),
      };
    }
    case "offer": {
      const { kind, sourceName, targetName, target, toAll, scope, dependency } = hop.decl;
      return {
        [kind]: sourceName,
        from: fromText(hop.decl),
        to: toAll ? "all" : target.type === "capability" ? `self/${target.name}` : refText(target),
        as: unless(targetName, sourceName),
        scope: scope?.map(refText),
        ...termsOf(hop.decl),
        dependency: unless(dependency, "strong"),
      };
    }
    case "expose": {
      const { kind, sourceName, targetName, target } = hop.decl;
      const naming = { to: unless(target, "parent"), as: unless(targetName, sourceName) };
      return { [kind]: sourceName, from: fromText(hop.decl), ...naming, ...termsOf(hop.decl) };
    }
  }
}

export function registrationFields(registration: Registration): Fields {
  const { kind, sourceName, targetName } = registration;
  const naming = kind === "resolver" ? { scheme: targetName } : { as: unless(targetName, sourceName) };
  return { [kind]: sourceName, from: fromText(registration), ...naming };
}

function capabilityFields(capability: CapabilityDecl): Fields {
  switch (capability.kind) {
    case "storage": {
      const { source, backingDir, subdir, storageId } = capability;
      return { from: refText(source), backing_dir: backingDir, subdir, storage_id: storageId };
    }
    case "config":
      return { ...configTypeFields(capability.type), value: capability.value };
    case "directory":
      return { path: capability.path, rights: rightsOf(capability.rights) };
    case "protocol":
    case "service":
      return { path: unless(capability.path, `/svc/${capability.name}`) };
    default:
      return { path: capability.path };
  }
}

function termsOf({ rights, subdir, availability }: Sourced & { rights?: readonly Right[]; subdir?: string }): Fields {
  return { rights: rightsOf(rights), subdir, availability: unless(availability, "required") };
}

function rightsOf(rights: readonly Right[] | undefined): string[] | undefined {
  return rights && abbreviateRights(rights);
}

/** The value, or nothing if it is the default. */
export function unless(value: string | undefined, byDefault: string): string | undefined {
  return value === byDefault ? undefined : value;
}
