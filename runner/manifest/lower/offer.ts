import type { CmlOffer } from "../cml.ts";
import type { OfferDecl } from "../decl.ts";
import { quote } from "../json5/values.ts";
import { type Entry, eachOf, type Written } from "../parse/document.ts";
import { otherAt } from "../report.ts";
import { checkTargetNames, describeTarget } from "../rules/target-names.ts";
import type { Context } from "./context.ts";
import { describeEntry, forbid, lowerScope, needMember } from "./fields.ts";
import { checkFoldedRenames, lowerRoutes } from "./route.ts";

type Target = OfferDecl["target"];
type Untargeted = Omit<OfferDecl, "target">;

export function lowerOffers(context: Context): OfferDecl[] {
  const entries = context.document.offer ?? [];
  checkFoldedRenames("offer", entries, context);

  const direct: OfferDecl[] = [];
  const toAll: Untargeted[] = [];
  for (const entry of entries) {
    const offers = lowerUntargeted(entry, context);
    if (entry.value.to === "all") {
      if (mayGoToAll(entry, context)) for (const offer of offers) toAll.push(offer);
      continue;
    }
    for (const to of eachOf(entry.value.to, entry.site.at("to"))) {
      const target = lowerTarget(to, entry, context);
      if (!target) continue;
      context.reserve(offers.length, to.site);
      for (const offer of offers)
        if (!returnsToSource(offer, target, to, context)) direct.push(withTarget(offer, target));
    }
  }

  // Offers to an absent target are dropped only now, because `cmc` holds them to the same rules as the rest.
  const offers = direct.concat(expandToAll(toAll, direct, context));
  checkTargetNames(offers, context.report, ({ target }) => exists(target, context));
  return offers.filter(({ target }) => exists(target, context));
}

function exists({ type, name }: Target, { members, capabilities }: Context): boolean {
  return type === "capability" ? capabilities.get(name)?.kind === "dictionary" : members.has(name);
}

function lowerUntargeted(entry: Entry<CmlOffer>, context: Context): Untargeted[] {
  const mayBeWeak = ["protocol", "service", "directory", "dictionary"].includes(entry.kind);
  if (!mayBeWeak) forbid(entry, "dependency", `an offer of a ${entry.kind} is always strong`, context);
  const dependency = entry.value.dependency ?? "strong";
  const scope = entry.kind === "event_stream" ? lowerScope(entry, context) : undefined;
  return lowerRoutes("offer", entry, context).map((route) => Object.assign(route, { dependency, scope }));
}

/** Written out in full, because this runs for every offer and is several times faster than a spread. */
function withTarget(offer: Untargeted, target: Target, toAll?: true): OfferDecl {
  return {
    origin: offer.origin,
    kind: offer.kind,
    source: offer.source,
    sourceDictionary: offer.sourceDictionary,
    sourceName: offer.sourceName,
    target,
    targetName: offer.targetName,
    availability: offer.availability,
    dependency: offer.dependency,
    rights: offer.rights,
    subdir: offer.subdir,
    scope: offer.scope,
    toAll,
  };
}

function lowerTarget(to: Written<string>, entry: Entry<CmlOffer>, context: Context): Target | undefined {
  const { report, members, capabilities } = context;
  const mayBeAbsent = entry.value.target_availability === "unknown";
  if (to.value === "all") {
    report.error(to.site, "invalid-target", '"all" cannot be part of a list', 'write to: "all"');
    return undefined;
  }
  if (to.value.startsWith("#")) {
    const name = to.value.slice(1);
    return mayBeAbsent ? (members.get(name) ?? { type: "child", name }) : needMember(to, context);
  }

  const name = to.value.slice("self/".length);
  if (entry.kind === "storage" || entry.kind === "event_stream") {
    report.error(to.site, "invalid-target", `${describeEntry(entry)} cannot be put in a dictionary`);
    return undefined;
  }
  if (mayBeAbsent && capabilities.get(name)?.kind !== "dictionary") return { type: "capability", name };
  if (!context.needCapability("dictionary", name, to.site)) return undefined;
  if (capabilities.get(name)?.value.path !== undefined) {
    const message = `nothing can be offered to the dictionary ${quote(name)}, which the program serves`;
    report.error(to.site, "invalid-target", message, 'remove the dictionary\'s "path"');
  }
  return { type: "capability", name };
}

/** Reports an offer whose target is also its source. */
function returnsToSource(offer: Untargeted, target: Target, to: Written<string>, context: Context): boolean {
  const { kind, source, sourceDictionary, sourceName, dependency } = offer;
  if (kind === "storage") {
    if (source.type !== "self" || context.capabilities.get(sourceName)?.value.from !== to.value) return false;
    const message = `storage ${quote(sourceName)} cannot be offered to ${quote(to.value)}, which backs it`;
    context.report.error(to.site, "invalid-target", message);
    return true;
  }
  if (dependency === "weak" || sourceDictionary.length > 0 || source !== target) return false;
  const message = `${kind} ${quote(sourceName)} is offered to ${quote(to.value)}, which is its source`;
  context.report.error(to.site, "invalid-target", message, "only a weak offer can return to its source");
  return true;
}

function mayGoToAll(entry: Entry<CmlOffer>, { members, report }: Context): boolean {
  if (entry.kind === "protocol" || entry.kind === "dictionary") return true;
  if (members.size > 0) {
    const message = `${describeEntry(entry)} cannot be offered to "all"`;
    report.error(
      entry.site.at("to"),
      "invalid-target",
      message,
      "only protocols and dictionaries can: list the targets",
    );
  }
  return false;
}

/** Expands `to: "all"` to each child and collection, except the source and those that get the same offer directly. */
function expandToAll(toAll: readonly Untargeted[], direct: readonly OfferDecl[], context: Context): OfferDecl[] {
  if (!toAll[0]) return [];
  const { report, members } = context;
  context.reserve(toAll.length * members.size, toAll[0].origin);
  const toMembers = direct.filter(({ target }) => target.type !== "capability");
  const directly = new Set(toMembers.map((offer) => `${offer.kind} ${offer.targetName} ${offer.target.name}`));
  const firsts = new Map<string, Untargeted>();
  const expanded: OfferDecl[] = [];
  for (const offer of toAll) {
    const id = `${offer.kind} ${offer.targetName}`;
    const what = `${offer.kind} ${quote(offer.targetName)}`;
    const first = firsts.get(id);
    if (first) {
      report.error(offer.origin, "duplicate-target", `${what} is offered to "all" twice`, otherAt(first.origin));
      continue;
    }
    firsts.set(id, offer);
    for (const target of members.values()) {
      const isSource = offer.source === target && offer.sourceDictionary.length === 0;
      if (!isSource && !directly.has(`${id} ${target.name}`)) expanded.push(withTarget(offer, target, true));
    }
  }
  for (const offer of toMembers) {
    const { kind, targetName, target, origin } = offer;
    const rival = firsts.get(`${kind} ${targetName}`);
    if (!rival || sourceOf(rival) === sourceOf(offer)) continue;
    const message = `${kind} ${quote(targetName)} is offered to "all", and from another source to ${describeTarget(target)}`;
    report.error(origin, "duplicate-target", message, otherAt(rival.origin));
  }
  return expanded;
}

function sourceOf({ source, sourceDictionary, sourceName }: Untargeted): string {
  return [source.type, "name" in source ? source.name : "", ...sourceDictionary, sourceName].join("/");
}
