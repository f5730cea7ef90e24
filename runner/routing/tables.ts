// A manifest's declarations indexed by name, built once and shared by every instance of that manifest.
import type {
  CapabilityDecl,
  CollectionDecl,
  ComponentDecl,
  EnvironmentDecl,
  ExposeDecl,
  OfferDecl,
} from "../manifest/index.ts";
import { groupBy } from "../source/index.ts";
import type { DynamicOffer, RoutingInstance } from "./instance.ts";

/** By target name. Only the parts of a service aggregate share a name. */
export type Table<Decl> = ReadonlyMap<string, readonly Decl[]>;

export interface Tables {
  /** By the name of the child, collection or dictionary, which share one name space. */
  readonly offers: ReadonlyMap<string, Table<OfferDecl>>;
  readonly exposes: Readonly<Record<ExposeDecl["target"], Table<ExposeDecl>>>;
  readonly capabilities: ReadonlyMap<string, CapabilityDecl>;
  readonly collections: ReadonlyMap<string, CollectionDecl>;
  readonly environments: ReadonlyMap<string, EnvironmentDecl>;
}

const cache = new WeakMap<ComponentDecl, Tables>();
/** Most tables of most manifests are empty. */
const EMPTY: ReadonlyMap<string, never> = new Map<string, never>();

export function tablesOf(decl: ComponentDecl): Tables {
  return cached(cache, decl, () => {
    const byTarget = groupBy(decl.offers, ({ target }) => target.name);
    const exposedTo = (target: string): Table<ExposeDecl> =>
      byTargetName(decl.exposes.filter((expose) => expose.target === target));
    return {
      offers: new Map(Array.from(byTarget, ([target, offers]) => [target, byTargetName(offers)])),
      exposes: { parent: exposedTo("parent"), framework: exposedTo("framework") },
      capabilities: byName(decl.capabilities),
      collections: byName(decl.collections),
      environments: byName(decl.environments),
    };
  });
}

/** What a manifest offers to one of its children, collections or dictionaries. */
export function offersTo(decl: ComponentDecl, target: string): Table<OfferDecl> {
  return tablesOf(decl).offers.get(target) ?? EMPTY;
}

/** The parent's offers of one name to a child: those to it or its collection, then the dynamic ones. */
export function offersToChild<I extends RoutingInstance<I>>(
  parent: ComponentDecl,
  child: I,
  name: string,
): readonly DynamicOffer[] {
  const offers = offersTo(parent, child.collection ?? child.name).get(name) ?? [];
  const dynamic = child.dynamicOffers?.filter(({ targetName }) => targetName === name);
  return dynamic?.length ? [...offers, ...dynamic] : offers;
}

function byTargetName<Decl extends { targetName: string }>(decls: readonly Decl[]): Table<Decl> {
  return decls.length === 0 ? EMPTY : groupBy(decls, ({ targetName }) => targetName);
}

function byName<Decl extends { name: string }>(decls: readonly Decl[]): ReadonlyMap<string, Decl> {
  return decls.length === 0 ? EMPTY : new Map(decls.map((decl) => [decl.name, decl]));
}

/** Returns the cached value for `key`, and computes it the first time. */
export function cached<Key extends object, T>(cache: WeakMap<Key, T>, key: Key, compute: () => T): T {
  let value = cache.get(key);
  if (value === undefined) {
    value = compute();
    cache.set(key, value);
  }
  return value;
}
