// Writes the declarations of each hop of a route: exposes up from the source, and offers down to the target.

import { RealmBuilderError } from "../../program/realm-builder/error.ts";
import { relativeMoniker } from "../../routing/index.ts";
import { type Capability, provideFromMock, toCapability, useInMock } from "./capability.ts";
import type { Draft } from "./draft.ts";
import type { Ref, Route } from "./types.ts";

/** One end of a route: what `realm`'s manifest would write for it. */
interface End {
  readonly realm: Draft;
  readonly ref: string;
  readonly child?: Draft | undefined;
}

const KEYWORDS = {
  NO_SUCH_SOURCE: /^(parent|self|framework|void)$/,
  NO_SUCH_TARGET: /^(parent$|self\/)/,
  NO_SUCH_CHILD: /^(?!)/,
};

export function addRoute(realm: Draft, { capabilities, from, fromDictionary, to }: Route): void {
  const targets = [to ?? []].flat();
  if (!capabilities?.length) throw new RealmBuilderError("CAPABILITIES_EMPTY", "a route needs at least one capability");
  if (targets.length === 0) throw new RealmBuilderError("TARGETS_EMPTY", "a route needs at least one target");
  const source = endOf(realm, from, "NO_SUCH_SOURCE");
  for (const target of targets.map((ref) => endOf(realm, ref, "NO_SUCH_TARGET"))) {
    for (const capability of capabilities.map(toCapability)) {
      // A child may be offered its own capability, but only weakly.
      if (
        source.realm === target.realm &&
        source.ref === target.ref &&
        !(source.child && capability.dependency === "weak")
      ) {
        throw new RealmBuilderError(
          "SOURCE_AND_TARGET_MATCH",
          `"${capability.name}" is routed from ${source.ref} to itself`,
        );
      }
      join(source, target, capability, fromDictionary);
    }
  }
}

/** Finds what `ref` names, in `realm` or in a sub-realm of it. */
export function endOf(realm: Draft, ref: Ref, fault: keyof typeof KEYWORDS): End {
  if (typeof ref === "string" && KEYWORDS[fault].test(ref)) return { realm, ref };
  const path =
    typeof ref === "string" ? ref.replace(/^#/, "") : ref?.moniker && relativeMoniker(ref.moniker, realm.moniker);
  if (!path || path === ".") {
    throw new RealmBuilderError(
      fault,
      `${JSON.stringify(typeof ref === "object" ? ref?.moniker : ref)} is not a child of ${realm.label}`,
    );
  }
  const names = path.split("/");
  const last = names.pop() ?? "";
  let holder = realm;
  for (const name of names) {
    const inner = holder.child(name);
    if (!inner) throw new RealmBuilderError(fault, holder.lacks(name));
    holder = inner;
  }
  if (!holder.names().includes(last)) throw new RealmBuilderError(fault, holder.lacks(last));
  return { realm: holder, ref: `#${last}`, child: holder.child(last) };
}

function join(source: End, target: End, capability: Capability, fromDictionary: string | undefined): void {
  const { kind, name, as, rights, subdir, dependency } = capability;
  const availability = capability.availability ?? (source.ref === "void" ? "optional" : undefined);
  const [upward, downward] = [lineageOf(source.realm), lineageOf(target.realm)];
  const top = upward.find((realm) => downward.includes(realm)) as Draft;
  if (source.child?.program && fromDictionary === undefined) provideFromMock(source.child, capability);

  let from = fromDictionary === undefined ? source.ref : `${source.ref}/${fromDictionary}`;
  for (const realm of upward.slice(0, upward.indexOf(top))) {
    realm.addHop("expose", { [kind]: name, from, availability });
    from = `#${realm.name}`;
  }

  // A rename, rights or a subdir is written once, in the realm where the route stops going up.
  const turn = { [kind]: name, from, as, availability, rights, subdir };
  if (target.ref === "parent") return top.addHop("expose", turn);
  const descent = downward.slice(0, downward.indexOf(top)).reverse();
  const targetAt = (depth: number): string => (descent[depth] ? `#${descent[depth].name}` : target.ref);
  const scope = capability.scope && [capability.scope].flat().map((ref) => endOf(top, ref, "NO_SUCH_CHILD").ref);
  top.addHop("offer", { ...turn, to: targetAt(0), dependency, scope });
  for (const [depth, realm] of descent.entries()) {
    realm.addHop("offer", { [kind]: as ?? name, from: "parent", to: targetAt(depth + 1), availability });
  }

  const declared = source.realm.document.capabilities?.find(({ config }) => config === name);
  if (target.child?.program) useInMock(target.child, { ...capability, availability }, declared);
}

function lineageOf(draft: Draft): Draft[] {
  return [draft, ...(draft.parent ? lineageOf(draft.parent) : [])];
}
