// The remedy for each way in which a route can break.

import type { CapabilityKind, ComponentDecl, ConfigType, ConfigValue, Ref } from "../manifest/index.ts";
import { abbreviateRights } from "../manifest/index.ts";
import { displayLocation, groupBy, nearest } from "../source/index.ts";
import { configTypeFields, type Fields, fieldsOf, fromText, refText, toCml, unless } from "./cml-text.ts";
import { wouldCloseCycle } from "./dependencies.ts";
import { add, change, type Edit, forProviders } from "./edit.ts";
import type { RouteError, Wanted } from "./errors.ts";
import { fixEnvironment } from "./fix-environment.ts";
import { FRAMEWORK, RETIRED } from "./framework.ts";
import {
  belongsToPlatform,
  childThatExposes,
  dictionaryFromParent,
  dictionaryThatHolds,
  guessSource,
  nearMiss,
  type Origin,
  offeredElsewhere,
  providersOf,
  sourceHolds,
} from "./guess.ts";
import type { Hop, SourcedHop } from "./hop.ts";
import { peek, type RoutingInstance } from "./instance.ts";
import { STORAGE_ADMIN_PROTOCOLS } from "./storage.ts";

/** The file that an edit to the `parent` list names when there is no entry to point at. */
const CONFIG_FILE = "realm.config.json5";

/** The edits that would most likely fix this hop. Empty if there is no good guess. */
export function fixFor<I extends RoutingInstance<I>>(error: RouteError<I>): Edit[] {
  const { brokenAt, wanted } = error;
  const decl = peek(brokenAt);
  if (!decl) return [];
  const dictionary = dictionaryThatHolds(error);
  if (dictionary && wanted.asker) return [change(wanted.asker, { from: `parent/${dictionary}` })];
  const near = nearMiss(error);
  if (near && !mayServeOthers(near, error)) return [rename(near, wanted)];
  switch (error.type) {
    case "not-offered": {
      const target = error.child.collection ?? error.child.name;
      return [newOffer(brokenAt, decl, wanted, target, `#${target}`)];
    }
    case "not-in-dictionary":
      return [newOffer(brokenAt, decl, wanted, error.dictionary, `self/${error.dictionary}`)];
    case "not-exposed":
      return newExpose(brokenAt, decl, wanted, error.target);
    case "not-declared":
      return [add(decl, "capabilities", newCapability(wanted))];
    case "not-above-root":
      // Adding to the list would only hide that Fuchsia does not offer it.
      return error.preset ? [] : [add({ file: CONFIG_FILE }, "parent", newParentEntry(wanted))];
    case "not-in-environment":
      return fixEnvironment(error, decl);
    case "not-in-framework": {
      const retired = RETIRED.get(wanted.name);
      if (retired) return askFor(wanted, retired.successor);
      const name = nearest(wanted.name, FRAMEWORK.keys());
      if (name !== undefined) return askFor(wanted, name);
      return wanted.asker && wanted.asker.type !== "expose" ? [change(wanted.asker, { from: "parent" })] : [];
    }
    case "not-storage-admin":
      return askFor(wanted, nearest(wanted.name, STORAGE_ADMIN_PROTOCOLS));
    case "wrong-kind":
      return changeKind(error.hop, wanted);
    case "weaker-availability":
      if (wanted.demander && belongsToPlatform(error.hop) && !belongsToPlatform(wanted.demander))
        return [change(wanted.demander, { availability: error.found })];
      return changeEachPart(error.hop, decl, { availability: unless(wanted.demand, "required") });
    case "required-but-void":
      if (wanted.demander && belongsToPlatform(error.hop) && !belongsToPlatform(wanted.demander))
        return [change(wanted.demander, { availability: "optional" })];
      return [replaceVoid(error.hop, decl, wanted)];
    case "rights-exceeded":
      if (error.hop) return [change(error.hop, { rights: abbreviateRights([...error.granted, ...error.asked]) })];
      // The framework's rights are fixed, so the declaration must ask for fewer.
      return wanted.asker
        ? [
            change(wanted.asker, {
              rights: abbreviateRights(error.asked.filter((right) => error.granted.includes(right))),
            }),
          ]
        : [];
    case "config-mismatch": {
      if (!error.found) return [change(error.hop, { value: emptyValue(error.asked) })];
      // Trust the provider's type over the user's, since the provider has the value.
      const bounds = {
        max_size: undefined,
        max_count: undefined,
        element: undefined,
        ...configTypeFields(error.found),
      };
      return error.use ? [change(error.use, bounds)] : [];
    }
    case "no-resolver":
      return fixFor(error.cause);
    // On Fuchsia the product has the IDs and the allowlists, so the manifest is right.
    case "no-instance-id":
    case "not-allowlisted":
    case "no-such-child":
    case "path-too-long":
    case "dictionary-cycle":
    case "too-many-lookups":
    case "resolver-cycle":
      return [];
  }
}

/** Whether a declaration with a similar name looks right as it is, and may have users that cannot be seen from here. */
function mayServeOthers<I extends RoutingInstance<I>>(near: SourcedHop<I>, { type, wanted }: RouteError<I>): boolean {
  const { sourceName } = near.decl;
  if (type === "not-in-dictionary") return sourceHolds(near, sourceName) !== false;
  if (type !== "not-exposed" || sourceName === wanted.name) return false;
  return [sourceName, wanted.name].every((name) => sourceHolds(near, name));
}

/** Edits an offer or expose with a similar name so that it provides the wanted name, from its source if that has it. */
function rename<I extends RoutingInstance<I>>(
  near: SourcedHop<I> & { type: "offer" | "expose" },
  { name }: Wanted<I>,
): Edit {
  const { kind, sourceName, targetName } = near.decl;
  const takesName = sourceHolds(near, name) ?? sourceName === targetName;
  return change(near, takesName ? { [kind]: name, as: undefined } : { as: unless(name, sourceName) });
}

/** The parts of an aggregate must agree, so all of them change, and a list of sources stays a list. */
function changeEachPart<I extends RoutingInstance<I>>(hop: Hop<I>, manifest: ComponentDecl, changes: Fields): Edit[] {
  if ((hop.type !== "offer" && hop.type !== "expose") || hop.decl.kind !== "service") return [change(hop, changes)];
  const { instance } = hop;
  const { targetName } = hop.decl;
  const parts: SourcedHop<I>[] =
    hop.type === "offer"
      ? manifest.offers
          .filter((decl) => decl.target.name === hop.decl.target.name && decl.targetName === targetName)
          .map((decl) => ({ instance, type: "offer", decl }))
      : manifest.exposes
          .filter((decl) => decl.target === hop.decl.target && decl.targetName === targetName)
          .map((decl) => ({ instance, type: "expose", decl }));
  const written = groupBy(parts, ({ decl }) => displayLocation(decl.origin));
  return [...written.values()].map((together) => {
    const from = together.map(({ decl }) => fromText(decl));
    return change(together[0] ?? hop, together.length > 1 ? { ...changes, from } : changes);
  });
}

/** Edits the declaration to ask for another name, while its target still sees the old one. */
function askFor<I extends RoutingInstance<I>>({ asker, kind }: Wanted<I>, name: string | undefined): Edit[] {
  if (!asker || !kind || name === undefined) return [];
  const as = "targetName" in asker.decl ? unless(asker.decl.targetName, name) : undefined;
  return [change(asker, { [kind]: name, as })];
}

function newOffer<I extends RoutingInstance<I>>(
  instance: I,
  decl: ComponentDecl,
  wanted: Wanted<I>,
  target: string,
  to: string,
): Edit {
  const providers = providersOf(instance, wanted, target);
  const dictionary = providers.length > 0 ? undefined : dictionaryFromParent(instance, wanted);
  const from = (source: Ref, sourceDictionary: string[] = []): Origin => ({
    source,
    sourceDictionary,
    sourceName: wanted.name,
  });
  const [origin = from({ type: "parent" }, dictionary ? [dictionary] : []), ...others] = [
    ...offeredElsewhere(decl, wanted, target),
    ...providers.map((source) => from(source)),
  ];
  const offer = (each: Origin): Fields => offerFields(decl, wanted, each, target, to);
  const rivals = [...groupBy(others, fromText)]
    .filter(([text]) => text !== fromText(origin))
    .map(([text, [each]]) => ({ from: text, cml: toCml(offer(each as Origin)) }));
  return { ...add(decl, "offer", offer(origin)), ...(rivals.length > 0 && { rivals }) };
}

function offerFields<I>(decl: ComponentDecl, wanted: Wanted<I>, origin: Origin, target: string, to: string): Fields {
  const { kind = "protocol", name } = wanted;
  // A dictionary, or an entry taken from one, needs no program. It depends on what fills it, and not on the component.
  const isOwnNode = origin.source.type === "self" && (kind === "dictionary" || origin.sourceDictionary.length > 0);
  const provider: Ref = isOwnNode
    ? { type: "capability", name: origin.sourceDictionary[0] ?? origin.sourceName }
    : origin.source;
  const mayBeWeak = ["protocol", "service", "directory", "dictionary"].includes(kind);
  return {
    [kind]: origin.sourceName,
    from: fromText(origin),
    to,
    as: unless(name, origin.sourceName),
    availability: availabilityFor(wanted),
    dependency: mayBeWeak && wouldCloseCycle(decl, provider, target) ? "weak" : undefined,
  };
}

function newExpose<I extends RoutingInstance<I>>(
  instance: I,
  decl: ComponentDecl,
  wanted: Wanted<I>,
  target: string,
): Edit[] {
  const { kind = "protocol", name, asker } = wanted;
  // An event stream only ever travels down.
  if (kind === "event_stream") return asker ? [change(asker, { from: "parent" })] : [];
  const providers = providersOf(instance, { kind, name });
  const expose = forProviders(providers, (source = { type: "self" }) =>
    add(decl, "expose", {
      [kind]: name,
      from: refText(source),
      to: unless(target, "parent"),
      availability: availabilityFor(wanted),
    }),
  );
  if (providers.length > 0) return [expose];
  // The parent may have named the wrong child.
  const sibling = instance.parent && childThatExposes(instance.parent, wanted, instance.name);
  const rivals = sibling && [{ from: refText(sibling) }];
  return [{ ...expose, ...(rivals && { rivals }) }, add(decl, "capabilities", newCapability(wanted))];
}

function replaceVoid<I extends RoutingInstance<I>>(hop: SourcedHop<I>, decl: ComponentDecl, wanted: Wanted<I>): Edit {
  const target = hop.type === "offer" ? hop.decl.target.name : undefined;
  return forProviders(
    providersOf(hop.instance, { kind: hop.decl.kind, name: hop.decl.sourceName }, target),
    (source) => {
      const isWeak = source && target !== undefined && wouldCloseCycle(decl, source, target);
      const from = source ? refText(source) : hop.type === "offer" ? "parent" : "self";
      return change(hop, { from, availability: availabilityFor(wanted), ...(isWeak && { dependency: "weak" }) });
    },
  );
}

/** Fixes a kind mismatch. The hop nearer the provider is assumed to be right, if its own source has that kind. */
function changeKind<I extends RoutingInstance<I>>(hop: Hop<I>, { kind, asker }: Wanted<I>): Edit[] {
  if (!kind || !("kind" in hop.decl)) return [];
  const found = hop.decl.kind;
  const isSwap = [kind, found].every((either) => either === "protocol" || either === "service");
  const sourceAgrees = !("source" in hop.decl) || guessSource(hop.instance, { kind, name: nameOf(hop) }) === undefined;
  const [wrong, from, to] =
    isSwap && sourceAgrees && asker && asker.decl !== hop.decl ? [asker, kind, found] : [hop, found, kind];
  if (to !== "protocol" && to !== "service" && wrong.type === "capability") return [];
  // `cmc` would refuse a route from `self` of a kind that the component does not declare.
  const isFromSelf = "source" in wrong.decl && wrong.decl.source.type === "self";
  if (isFromSelf && guessSource(wrong.instance, { kind: to, name: nameOf(wrong) })?.type !== "self") return [];
  const { [from]: name, ...rest } = fieldsOf(wrong);
  return name === undefined ? [] : [{ ...change(wrong, {}), cml: toCml({ [to]: name, ...rest }) }];
}

function nameOf<I>({ decl }: Hop<I>): string {
  return "sourceName" in decl ? decl.sourceName : "name" in decl ? decl.name : "";
}

function newCapability<I>({ kind = "protocol", name, rights, configType }: Wanted<I>): Fields {
  const details: Partial<Record<CapabilityKind, Fields>> = {
    directory: { path: `/${name}`, rights: rights ? abbreviateRights(rights) : ["r*"] },
    runner: { path: "/svc/fuchsia.component.runner.ComponentRunner" },
    resolver: { path: "/svc/fuchsia.component.resolution.Resolver" },
    config: configType && { ...configTypeFields(configType), value: emptyValue(configType) },
  };
  return { [kind]: name, ...details[kind] };
}

function newParentEntry<I>({ kind = "protocol", name, configType }: Wanted<I>): Fields {
  return { [kind]: name, value: configType && emptyValue(configType) };
}

/** A config declaration needs a value, so the fix uses the type's empty one. */
function emptyValue({ type }: ConfigType): ConfigValue {
  return type === "bool" ? false : type === "string" ? "" : type === "vector" ? [] : 0;
}

/** A new hop defaults to `required`, which could break an optional route further on, so it gets `same_as_target`. */
function availabilityFor<I>({ kind, demand }: Wanted<I>): string | undefined {
  return demand === "required" || kind === "runner" || kind === "resolver" ? undefined : "same_as_target";
}
