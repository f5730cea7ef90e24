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
  return `{ ${membersOf(value as Fields).join(", ")} }`;
}

function membersOf(fields: Fields): string[] {
  const members: string[] = [];
  for (const key in fields) {
    const field = fields[key];
    if (field !== undefined) members.push(`${/^[a-z_]\w*$/i.test(key) ? key : JSON.stringify(key)}: ${toCml(field)}`);
  }
  return members;
}

export function refText(ref: Ref): string {
  if (!("name" in ref)) return ref.type;
  return ref.type === "child" && ref.collection !== undefined ? `#${ref.collection}:${ref.name}` : `#${ref.name}`;
}

export function fromText({ source, sourceDictionary }: Pick<Sourced, "source" | "sourceDictionary">): string {
  return sourceDictionary.reduce((path, name) => `${path}/${name}`, refText(source));
}

export function configTypeFields(type: ConfigType): Fields {
  if (type.type === "vector")
    return { type: "vector", max_count: type.maxCount, element: configTypeFields(type.element) };
  return { type: type.type, max_size: type.type === "string" ? type.maxSize : undefined };
}

/** A hop's declaration for its one name and target, without the defaults. */
export function fieldsOf<I>(hop: Hop<I>): Fields {
  const [kind, name] = subjectOf(hop);
  return { [kind]: name, ...detailsOf(hop) };
}

/** As `toCml(fieldsOf(hop))`. An audit writes every declaration, and an object with a computed key is slow to make. */
export function hopText<I>(hop: Hop<I>): string {
  const [kind, name] = subjectOf(hop);
  return `{ ${[`${kind}: ${toCml(name)}`, ...membersOf(detailsOf(hop))].join(", ")} }`;
}

function subjectOf<I>({ type, decl }: Hop<I>): [kind: string, name: string | undefined] {
  if (type === "program") return ["runner", decl.runner];
  return [decl.kind, type === "capability" || type === "parent" ? decl.name : decl.sourceName];
}

function detailsOf<I>(hop: Hop<I>): Fields {
  switch (hop.type) {
    case "program":
      return {};
    case "capability":
      return capabilityFields(hop.decl);
    case "parent": {
      const { availability, rights, value } = hop.decl;
      return { rights: rightsOf(rights), value, availability: unless(availability, "required") };
    }
    case "registration":
      return registrationDetails(hop.decl);
    case "use": {
      const { kind, sourceName, path, numberedHandle, config, scope, rights, subdir, availability, dependency } =
        hop.decl;
      return {
        from: unless(fromText(hop.decl), "parent"),
        path: unless(path, `/svc/${kind === "event_stream" ? "fuchsia.component.EventStream" : sourceName}`),
        numbered_handle: numberedHandle,
        ...(config && { key: config.key, ...configTypeFields(config.type), default: config.default }),
        scope: scope?.map(refText),
        rights: rightsOf(rights),
        subdir,
        availability: unless(availability, "required"),
        dependency: unless(dependency, "strong"),
      };
    }
    case "offer": {
      const { sourceName, targetName, target, toAll, scope, rights, subdir, availability, dependency } = hop.decl;
      return {
        from: fromText(hop.decl),
        to: toAll ? "all" : target.type === "capability" ? `self/${target.name}` : refText(target),
        as: unless(targetName, sourceName),
        scope: scope?.map(refText),
        rights: rightsOf(rights),
        subdir,
        availability: unless(availability, "required"),
        dependency: unless(dependency, "strong"),
      };
    }
    case "expose": {
      const { sourceName, targetName, target, rights, subdir, availability } = hop.decl;
      return {
        from: fromText(hop.decl),
        to: unless(target, "parent"),
        as: unless(targetName, sourceName),
        rights: rightsOf(rights),
        subdir,
        availability: unless(availability, "required"),
      };
    }
  }
}

export function registrationFields(registration: Registration): Fields {
  return { [registration.kind]: registration.sourceName, ...registrationDetails(registration) };
}

function registrationDetails(registration: Registration): Fields {
  const { kind, sourceName, targetName } = registration;
  const from = fromText(registration);
  return kind === "resolver" ? { from, scheme: targetName } : { from, as: unless(targetName, sourceName) };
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

function rightsOf(rights: readonly Right[] | undefined): string[] | undefined {
  return rights && abbreviateRights(rights);
}

/** The value, or nothing if it is the default. */
export function unless(value: string | undefined, byDefault: string): string | undefined {
  return value === byDefault ? undefined : value;
}
