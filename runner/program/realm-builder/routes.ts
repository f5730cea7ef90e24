// A route as Fuchsia's server writes it: one hop in the realm, and what a local child needs at either end.
import * as fidl from "../../../generated/fidl/fuchsia.component.decl.ts";
import type * as test from "../../../generated/fidl/fuchsia.component.test.ts";
import { variant } from "../../manager/introspection/to-fidl.ts";
import { refOf, soleMember } from "../../manager/tree/compiled-manifest.ts";
import { type CapabilityKind, isName, isPath } from "../../manifest/index.ts";
import { type BuiltComponent, fieldsOf } from "./component.ts";
import { RealmBuilderError } from "./error.ts";

type Fields = test.Directory & test.EventStream;

/** Any kind of capability, in one shape. */
interface Routed extends Fields {
  readonly kind: CapabilityKind;
  readonly name: string;
  readonly as: string;
}

interface Route {
  readonly capabilities: readonly test.Capability[];
  readonly from: fidl.Ref;
  readonly fromDictionary?: string;
  readonly to: readonly fidl.Ref[];
}

const { REQUIRED, OPTIONAL, SAME_AS_TARGET } = fidl.Availability;
const PARENT: fidl.Ref = { parent: {} };

export function addRoute(realm: BuiltComponent, { capabilities, from, fromDictionary = ".", to }: Route): void {
  if (capabilities.length === 0)
    throw new RealmBuilderError("CAPABILITIES_EMPTY", "a route needs at least one capability");
  checkEnds(realm, from, to);
  for (const capability of capabilities.map(routedOf)) {
    const within = capability.fromDictionary ?? fromDictionary;
    const source = { source: from, sourceDictionary: within === "." ? undefined : within };
    for (const target of to) {
      if (target.parent) realm.add("exposes", exposeOf(capability, source));
      else if (target.self) addUse(realm, capability, source);
      else realm.add("offers", offerOf(capability, source, target));
      const user = realm.followerAt(target);
      if (user && capability.kind !== "resolver" && capability.kind !== "config")
        addUse(user, { ...capability, scope: undefined }, { source: PARENT });
    }
    const provider = realm.followerAt(from);
    if (provider && within === ".") provide(provider, capability);
  }
}

function checkEnds(realm: BuiltComponent, from: fidl.Ref, to: readonly fidl.Ref[]): void {
  const names = realm.childNames();
  if (from.child && !names.includes(from.child.name))
    throw new RealmBuilderError("NO_SUCH_SOURCE", realm.lacks(from.child.name));
  for (const target of to) {
    const { child, capability } = target;
    if (refOf(target) === refOf(from) && !capability)
      throw new RealmBuilderError("SOURCE_AND_TARGET_MATCH", `a route goes from ${refOf(from)} to itself`);
    if (child && !names.includes(child.name)) throw new RealmBuilderError("NO_SUCH_TARGET", realm.lacks(child.name));
    if (capability && !realm.decl.capabilities?.some(({ dictionary }) => dictionary?.name === capability.name))
      throw new RealmBuilderError("NO_SUCH_TARGET", `${realm.label} declares no dictionary "${capability.name}"`);
  }
}

function routedOf(union: test.Capability): Routed {
  const [kind, fields] = soleMember<Fields>(union, "capability");
  const { name = "", as = name } = fields;
  for (const each of [name, as])
    if (!isName(each)) throw new RealmBuilderError("CAPABILITY_INVALID", `"${each}" is not a valid name of a ${kind}`);
  return { ...fields, kind: kind as CapabilityKind, name, as };
}

type Source = Pick<fidl.OfferProtocol, "source" | "sourceDictionary">;

function offerOf(capability: Routed, source: Source, target: fidl.Ref): fidl.Offer {
  const { kind, name, as, availability = REQUIRED, type = fidl.DependencyType.STRONG } = capability;
  return variant(fidl.$Offer, kind, {
    ...capability,
    ...source,
    sourceName: name,
    target,
    targetName: as,
    dependencyType: type,
    availability: kind === "config" && source.source?.voidType ? OPTIONAL : availability,
  });
}

function exposeOf(capability: Routed, source: Source): fidl.Expose {
  const { kind, name, as, availability = REQUIRED } = capability;
  if (kind === "storage" || kind === "event_stream" || kind === "config")
    throw invalid(capability, "cannot be routed to a parent");
  if (availability !== REQUIRED) throw invalid(capability, "can be routed to a parent only as required");
  const hop = { ...source, sourceName: name, target: PARENT, targetName: as, availability };
  return variant(fidl.$Expose, kind, { ...capability, ...hop });
}

function addUse(user: BuiltComponent, capability: Routed, source: Source): void {
  const { kind, as, availability = REQUIRED, type = fidl.DependencyType.STRONG } = capability;
  if (kind === "resolver" || kind === "config") throw invalid(capability, 'cannot be routed to "self"');
  if (kind === "dictionary" && capability.path === undefined) return;
  if (availability === SAME_AS_TARGET)
    throw invalid(capability, `cannot be same_as_target, since ${user.label} uses it`);
  const targetPath = pathIn(user, capability, as);
  const use = { ...source, sourceName: as, targetPath, subdir: undefined, dependencyType: type, availability };
  user.add("uses", variant(fidl.$Use, kind, { ...capability, ...use }));
}

function provide(provider: BuiltComponent, capability: Routed): void {
  const { kind, name, rights } = capability;
  if (provider.decl.exposes?.some((each) => fieldsOf(each).sourceName === name)) return;
  const expose = exposeOf({ kind, name, as: name, rights }, { source: { self: {} } });
  const sourcePath = kind === "dictionary" ? undefined : pathIn(provider, capability, name);
  provider.add("capabilities", variant(fidl.$Capability, kind, { name, sourcePath, rights }));
  provider.add("exposes", expose);
}

/** Where a component finds it, or serves it. */
function pathIn({ label }: BuiltComponent, capability: Routed, name: string): string {
  const { kind, rights } = capability;
  const hasDefault = kind !== "directory" && kind !== "storage" && kind !== "event_stream";
  const { path = hasDefault ? `/svc/${name}` : "" } = capability;
  if (!isPath(path)) throw invalid(capability, `needs a valid path in ${label}`);
  if (kind === "directory" && rights === undefined) throw invalid(capability, `needs rights in ${label}`);
  return path;
}

function invalid({ kind, name }: Routed, reason: string): RealmBuilderError {
  return new RealmBuilderError("CAPABILITY_INVALID", `the ${kind} "${name}" ${reason}`);
}
