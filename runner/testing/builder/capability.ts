import type { Protocol, Service } from "../../fidl/bindings/index.ts";
import {
  type Availability,
  abbreviateRights,
  CAPABILITY_KINDS,
  type CapabilityKind,
  type CmlConfigType,
  type CmlSettings,
  type ConfigValue,
  type Dependency,
  expandRights,
  type OneOrMany,
  type RightOrAlias,
} from "../../manifest/index.ts";
import { nameOf } from "../../program/context/publisher.ts";
import { RealmBuilderError } from "../../program/realm-builder/error.ts";
import { didYouMean } from "../../source/index.ts";
import type { Draft } from "./draft.ts";
import type { Ref, RoutedCapability } from "./types.ts";

/** Any kind of `RoutedCapability`, in one shape. */
export interface Capability extends CmlConfigType {
  readonly kind: CapabilityKind;
  readonly name: string;
  readonly as?: string;
  readonly availability?: Availability;
  readonly dependency?: Dependency;
  readonly path?: string;
  readonly rights?: readonly RightOrAlias[];
  readonly subdir?: string;
  readonly scope?: OneOrMany<Ref>;
  readonly filter?: CmlSettings;
  readonly key?: string;
  readonly default?: ConfigValue;
}

const FIELDS = Object.keys({
  as: true,
  availability: true,
  dependency: true,
  path: true,
  rights: true,
  subdir: true,
  scope: true,
  filter: true,
  key: true,
  default: true,
  type: true,
  max_size: true,
  max_count: true,
  element: true,
} satisfies Record<Exclude<keyof Capability, "kind" | "name">, true>);

export function toCapability(written: RoutedCapability | string): Capability {
  if (typeof written === "string") return { kind: "protocol", name: written };
  if (typeof written !== "object" || written === null) throw invalid(`${String(written)} is not a capability`);
  if ("kind" in written) return { kind: written.kind, name: nameIn(written) };
  const [kind, ...others] = CAPABILITY_KINDS.filter((each) => each in written);
  if (!kind || others.length > 0)
    throw invalid(`a capability has exactly one of the keys ${CAPABILITY_KINDS.join(", ")}`);
  const named: Protocol | Service | string = Reflect.get(written, kind);
  if (!named || Array.isArray(named)) throw invalid(`"${kind}" is one name; list each capability by itself`);
  const name = nameIn(named);
  for (const [key, value] of Object.entries(written)) {
    if (key === kind || value === undefined || FIELDS.includes(key)) continue;
    throw invalid(
      `the ${kind} "${name}" has no field "${key}"; ${didYouMean(key, FIELDS) ?? `there are ${FIELDS.join(", ")}`}`,
    );
  }
  return { ...written, kind, name };
}

function nameIn(named: Protocol | Service | string): string {
  if (typeof named === "string") return named;
  return named.kind === "service" ? named.name : nameOf(named);
}

/** Makes a mock declare and expose what is routed from it. */
export function provideFromMock(mock: Draft, { kind, name, path, rights }: Capability): void {
  if (name === "fuchsia.component.Binder") return mock.add("expose", { protocol: name, from: "framework" });
  if (kind === "storage" || kind === "config" || kind === "event_stream") {
    throw invalid(
      `the mock ${mock.label} cannot provide ${kind} "${name}"; declare it with addCapability, and route it from "self"`,
    );
  }
  if (kind === "directory" && !(path && rights))
    throw invalid(`the directory "${name}" needs path and rights, for the mock ${mock.label} to serve it`);
  const needsPath = kind === "runner" || kind === "resolver" || kind === "dictionary";
  const declared = mock.document.capabilities?.find((each) => [Reflect.get(each, kind)].flat().includes(name));
  if (!declared) {
    mock.add("capabilities", { [kind]: name, path: path ?? (needsPath ? `/svc/${name}` : undefined), rights });
    mock.inferredCapabilities.add(name);
  } else if (declared.rights && rights && mock.inferredCapabilities.has(name)) {
    // It serves the rights of all its routes, and each route narrows them again.
    declared.rights = abbreviateRights(expandRights([...declared.rights, ...rights]));
  }
  mock.add("expose", { [kind]: name, from: "self" });
}

/** Makes a realm's mocks provide what its environments register from them, and what its storage is backed by. */
export function provideImplied(realm: Draft): void {
  const provide = (from: string | undefined, capability: Capability): void => {
    const mock = from?.startsWith("#") ? realm.mock(from.slice(1)) : undefined;
    const { kind, name } = capability;
    if (mock && !mock.document.expose?.some((each) => [each.as ?? Reflect.get(each, kind)].flat().includes(name)))
      provideFromMock(mock, capability);
  };
  for (const { runners = [], resolvers = [], debug = [] } of realm.document.environments ?? []) {
    for (const { from, runner } of runners) provide(from, { kind: "runner", name: runner });
    for (const { from, resolver } of resolvers) provide(from, { kind: "resolver", name: resolver });
    for (const { from, protocol } of debug)
      for (const name of [protocol].flat()) provide(from, { kind: "protocol", name });
  }
  for (const { from, backing_dir: name } of realm.document.capabilities ?? []) {
    if (name) provide(from, { kind: "directory", name, path: `/${name}`, rights: ["rw*"] });
  }
}

/** Makes a mock use what is routed to it. `declared` is the type of a config capability, if its source has said. */
export function useInMock(mock: Draft, capability: Capability, declared: CmlConfigType | undefined): void {
  const { kind, path, rights, filter, key, availability } = capability;
  const name = capability.as ?? capability.name;
  const lacks = (what: string): Error =>
    invalid(`the ${kind} "${name}" needs ${what}, for the mock ${mock.label} to use it`);
  if (availability === "same_as_target") throw lacks("an availability other than same_as_target");
  switch (kind) {
    case "protocol":
    case "service":
      return mock.add("use", { [kind]: name, path, availability });
    case "directory":
      if (!path || !rights) throw lacks("path and rights");
      return mock.add("use", { directory: name, path, rights, availability });
    case "storage":
      if (!path) throw lacks("a path");
      return mock.add("use", { storage: name, path, availability });
    case "event_stream":
      return mock.add("use", { event_stream: name, path, filter });
    case "dictionary":
      // Without a path it is only offered, for a `use` that the test adds.
      return path === undefined ? undefined : mock.add("use", { dictionary: name, path, availability });
    case "config": {
      const { type, max_size, max_count, element } = capability.type ? capability : (declared ?? {});
      if (!key || !type) throw lacks("key and type");
      return mock.add("use", {
        config: name,
        key,
        type,
        max_size,
        max_count,
        element,
        availability,
        default: capability.default,
      });
    }
    case "runner":
    case "resolver":
      throw invalid(`the mock ${mock.label} has no use for the ${kind} "${name}"; register it with addEnvironment`);
  }
}

function invalid(message: string): RealmBuilderError {
  return new RealmBuilderError("CAPABILITY_INVALID", message);
}
