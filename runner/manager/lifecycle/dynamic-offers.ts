import type { ComponentDecl } from "../../manifest/index.ts";
import { isName, isRelativePath } from "../../manifest/index.ts";
import { type DynamicOffer, wouldCloseCycle } from "../../routing/index.ts";
import { ComponentError } from "../tree/component-error.ts";
import type { ComponentInstance } from "../tree/instance.ts";

/** Checks offers made at run time by the rules that `realm check` applies to a manifest. */
export function checkDynamicOffers(
  parent: ComponentInstance,
  decl: ComponentDecl,
  collection: string,
  offers: readonly DynamicOffer[],
): void {
  if (offers.length === 0) return;
  const earlier: DynamicOffer[] = decl.offers.filter(
    ({ target }) => target.type === "collection" && target.name === collection,
  );
  for (const offer of offers) {
    const what = `the dynamic offer of ${offer.kind} "${offer.sourceName}"`;
    const fault = faultInNames(offer) ?? faultInSource(parent, decl, offer) ?? collision(offer, earlier);
    if (fault) throw new ComponentError("INVALID_ARGUMENTS", `${what} ${fault}`, "BAD_DYNAMIC_OFFER");
    if (offer.dependency === "strong" && closesCycle(parent, decl, collection, offer)) {
      throw new ComponentError(
        "DEPENDENCY_CYCLE",
        `${what} would close a cycle of strong dependencies; make it weak`,
        "BAD_DYNAMIC_OFFER",
      );
    }
    earlier.push(offer);
  }
  for (const offer of offers) {
    const fault = faultInAggregate(offer, earlier);
    if (fault)
      throw new ComponentError(
        "INVALID_ARGUMENTS",
        `the dynamic offer of service "${offer.sourceName}" is one of several named "${offer.targetName}", so ${fault}`,
        "BAD_DYNAMIC_OFFER",
      );
  }
}

/** Dynamic offers keep their instances' names when they are aggregated, so they must say which each one brings. */
function faultInAggregate(offer: DynamicOffer, all: readonly DynamicOffer[]): string | undefined {
  const others = all.filter((other) => other !== offer && other.targetName === offer.targetName);
  if (others.length === 0) return undefined;
  if (!offer.sourceInstanceFilter) return "it needs a source_instance_filter";
  if (others.some(({ sourceName }) => sourceName !== offer.sourceName)) return "all need the same source_name";
  const shared = offer.sourceInstanceFilter.find((name) =>
    others.some(({ sourceInstanceFilter }) => sourceInstanceFilter?.includes(name)),
  );
  return shared === undefined ? undefined : `only one may have "${shared}" in its source_instance_filter`;
}

function faultInNames({ sourceName, targetName, sourceDictionary, subdir }: DynamicOffer): string | undefined {
  const bad = [sourceName, targetName, ...sourceDictionary].find((name) => !isName(name));
  if (bad !== undefined) return `has the invalid name "${bad}"`;
  return subdir === undefined || isRelativePath(subdir) ? undefined : `has the invalid subdir "${subdir}"`;
}

function faultInSource(parent: ComponentInstance, decl: ComponentDecl, offer: DynamicOffer): string | undefined {
  const { source, kind, sourceName, sourceDictionary, availability } = offer;
  const declares = (name: string, wanted?: string): boolean =>
    decl.capabilities.some((each) => each.name === name && (wanted === undefined || each.kind === wanted));
  switch (source.type) {
    case "parent":
    case "framework":
      return undefined;
    case "self": {
      const [dictionary] = sourceDictionary;
      const isDeclared = dictionary === undefined ? declares(sourceName, kind) : declares(dictionary, "dictionary");
      return isDeclared ? undefined : `is from self, but ${parent.label} does not declare it`;
    }
    case "child":
      if (kind === "storage") return "cannot be from a child";
      return parent.child(source.name, source.collection)
        ? undefined
        : `is from "${source.name}", which is not a child`;
    case "collection":
      if (kind !== "service") return "is from a collection, which only a service can be";
      return decl.collections.some(({ name }) => name === source.name)
        ? undefined
        : `is from "${source.name}", which is not a collection`;
    case "capability":
      return declares(source.name) ? undefined : `is from "${source.name}", which is not a declared capability`;
    case "void":
      return availability === "optional" || availability === "transitional"
        ? undefined
        : "is from void, so it must be optional";
    case "debug":
      return "cannot be from debug";
  }
}

/** Only services may share a name, which aggregates them. */
function collision({ kind, targetName }: DynamicOffer, earlier: readonly DynamicOffer[]): string | undefined {
  const clashes = earlier.some(
    (other) => other.targetName === targetName && !(kind === "service" && other.kind === "service"),
  );
  return clashes ? `is named "${targetName}", as another offer to this child is` : undefined;
}

/** A dynamic sibling depends on its own collection's providers and on its own offers' sources, so those are followed. */
function closesCycle(parent: ComponentInstance, decl: ComponentDecl, collection: string, first: DynamicOffer): boolean {
  const offers = new Set([first]);
  for (const { source, dependency, kind } of offers) {
    if (dependency === "weak" || kind === "event_stream") continue;
    if (source.type === "child" && source.collection !== undefined) {
      // What the sibling's collection is offered is found under the collection's name, as a child's is under its own.
      const asConsumer = { type: "child", name: source.collection } as const;
      if (source.collection !== collection && wouldCloseCycle(decl, asConsumer, collection)) return true;
      for (const offer of parent.child(source.name, source.collection)?.dynamicOffers ?? []) offers.add(offer);
    } else if (wouldCloseCycle(decl, source, collection)) {
      return true;
    }
  }
  return false;
}
