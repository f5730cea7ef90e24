// What the author of a broken route probably meant.

import type { CapabilityKind, ComponentDecl, ExposeDecl, OfferDecl, Ref, Sourced } from "../manifest/index.ts";
import { registrationsOf } from "../manifest/index.ts";
import { groupBy, nearest } from "../source/index.ts";
import type { RouteError, Wanted } from "./errors.ts";
import { FRAMEWORK } from "./framework.ts";
import { type Hop, originOf, type SourcedHop } from "./hop.ts";
import { peek, type RoutingInstance } from "./instance.ts";
import { STORAGE_ADMIN_PROTOCOLS } from "./storage.ts";
import { cached, offersTo, type Table, tablesOf } from "./tables.ts";

export type Origin = Pick<Sourced, "source" | "sourceDictionary" | "sourceName">;

type Named = Pick<Wanted<never>, "kind" | "name">;

/** Where within `instance` a capability could come from, leaving aside its parent and the child `except`. */
export function guessSource<I extends RoutingInstance<I>>(
  instance: I,
  wanted: Named,
  except?: string,
): Ref | undefined {
  return providersOf(instance, wanted, except)[0];
}

/** Each place that `guessSource` could name, from the likeliest. */
export function providersOf<I extends RoutingInstance<I>>(instance: I, wanted: Named, except?: string): Ref[] {
  const decl = peek(instance);
  if (!decl) return [];
  const { kind, name } = wanted;
  const own: Ref[] = declares(decl, wanted) ? [{ type: "self" }] : [];
  const ready = [...own, ...childrenWith(instance, `exposes ${kind} ${name}`, except)];
  if (ready.length > 0) return ready;
  if (kind && FRAMEWORK.get(name)?.kind === kind) return [{ type: "framework" }];
  const storage = STORAGE_ADMIN_PROTOCOLS.includes(name)
    ? decl.capabilities.filter((each) => each.kind === "storage")
    : [];
  if (storage.length > 0) return storage.map((each) => ({ type: "capability", name: each.name }));
  // The child will need an expose too, which the next audit reports.
  return kind === "storage" ? [] : childrenWith(instance, `declares ${kind} ${name}`, except);
}

export function childThatExposes<I extends RoutingInstance<I>>(
  instance: I,
  { kind, name }: Named,
  except?: string,
): Ref | undefined {
  return childrenWith(instance, `exposes ${kind} ${name}`, except)[0];
}

const LOGGING_PROTOCOLS = ["fuchsia.logger.LogSink", "fuchsia.inspect.InspectSink"];

/** The dictionary that holds a capability, if the parent of `instance` offers it that and not the capability itself. */
export function dictionaryFromParent<I extends RoutingInstance<I>>(instance: I, { name }: Named): string | undefined {
  const decl = instance.parent && peek(instance.parent);
  const offers = decl && offersTo(decl, instance.collection ?? instance.name);
  if (!offers || offers.has(name)) return undefined;
  const holds = ({ kind, source, sourceName, targetName }: OfferDecl): boolean =>
    kind === "dictionary" &&
    (source.type === "self"
      ? offersTo(decl, sourceName).has(name)
      : targetName === "diagnostics" && LOGGING_PROTOCOLS.includes(name));
  return searchable(offers).find(holds)?.targetName;
}

/** For a capability that was asked for on its own, and is only offered inside a dictionary. */
export function dictionaryThatHolds<I extends RoutingInstance<I>>(error: RouteError<I>): string | undefined {
  const { asker } = error.wanted;
  const isPlain = asker && "sourceDictionary" in asker.decl && asker.decl.sourceDictionary.length === 0;
  return isPlain && error.type === "not-offered" ? dictionaryFromParent(error.child, error.wanted) : undefined;
}

/** The SDK's shards, ours, and the manifests of the system's own realms. */
const PLATFORM_FILE =
  /[\\/](manifests[\\/]shards|sdk[\\/](lib|pkg)|src[\\/]sys[\\/](core|root|bootstrap|test_manager))[\\/]/;

/** Whether a hop belongs to the platform, which a component's author cannot change. */
export function belongsToPlatform<I>(hop: Hop<I>): boolean {
  return hop.type === "parent" || isPlatformFile(originOf(hop).file);
}

export function isPlatformFile(path: string): boolean {
  return PLATFORM_FILE.test(path);
}

/** How the manifest already sends a capability of that name to someone else. */
export function offeredElsewhere(decl: ComponentDecl, { kind, name }: Named, target: string): Origin[] {
  const byName = cached(offersByName, decl, () => groupBy(decl.offers, ({ targetName }) => targetName));
  return (byName.get(name) ?? [])
    .filter(({ kind: offered, source, sourceDictionary }) => {
      const own = source.type === "self" ? sourceDictionary[0] : "name" in source ? source.name : undefined;
      return offered === kind && source.type !== "void" && own !== target;
    })
    .slice(0, MAX_PROVIDERS);
}

/** Whether a declaration's source is known to hold `name`. Undefined when that cannot be seen from here. */
export function sourceHolds<I extends RoutingInstance<I>>(
  { instance, decl }: SourcedHop<I>,
  name: string,
): boolean | undefined {
  const { source, sourceDictionary, kind } = decl;
  if (sourceDictionary.length > 0) return undefined;
  if (source.type === "framework") return FRAMEWORK.has(name);
  const holder =
    source.type === "child"
      ? instance.child(source.name, source.collection)
      : source.type === "self"
        ? instance
        : instance.parent;
  const manifest = holder && peek(holder);
  if (!manifest) return undefined;
  if (source.type === "self") return declares(manifest, { kind, name });
  if (source.type === "child") return tablesOf(manifest).exposes.parent.has(name);
  return source.type === "parent" ? offersTo(manifest, instance.collection ?? instance.name).has(name) : undefined;
}

/** The spare offer or expose that was probably meant: it has a similar name, or was renamed with `as`. */
export function nearMiss<I extends RoutingInstance<I>>(
  error: RouteError<I>,
): (SourcedHop<I> & { type: "offer" | "expose" }) | undefined {
  const { brokenAt: instance, wanted } = error;
  const decl = peek(instance);
  if (!decl) return undefined;
  if (error.type === "not-exposed") {
    const parentDecl = instance.parent && peek(instance.parent);
    const child = instance.collection ?? instance.name;
    const spare = searchable(tablesOf(decl).exposes[error.target]).filter(
      ({ targetName }) => !parentDecl || !asksChildrenFor(parentDecl).has(`${child} ${targetName}`),
    );
    const expose = closest(wanted, spare);
    return expose && { instance, type: "expose", decl: expose };
  }
  if (error.type !== "not-offered" && error.type !== "not-in-dictionary") return undefined;
  const target = error.type === "not-offered" ? (error.child.collection ?? error.child.name) : error.dictionary;
  const childDecl = error.type === "not-offered" ? peek(error.child) : undefined;
  const spare = searchable(offersTo(decl, target)).filter(
    ({ targetName }) => !childDecl || !asksParentFor(childDecl).has(targetName),
  );
  const offer = closest(wanted, spare);
  return offer && { instance, type: "offer", decl: offer };
}

/** The names that a manifest takes from its parent, to use or to pass on. */
export function asksParentFor(decl: ComponentDecl): ReadonlySet<string> {
  return cached(parentNames, decl, () => {
    const registrations = decl.environments.flatMap(registrationsOf);
    const names = [...decl.uses, ...decl.offers, ...registrations]
      .filter(({ source }) => source.type === "parent")
      .map(({ sourceDictionary, sourceName }) => sourceDictionary[0] ?? sourceName);
    const backing = decl.capabilities.flatMap((own) =>
      own.kind === "storage" && own.source.type === "parent" ? own.backingDir : [],
    );
    return new Set([...names, ...backing]);
  });
}

/** What a manifest takes from its children and collections, each as `child name`. */
function asksChildrenFor(decl: ComponentDecl): ReadonlySet<string> {
  return cached(childNames, decl, () => {
    const all = [...decl.uses, ...decl.offers, ...decl.exposes, ...decl.environments.flatMap(registrationsOf)];
    const names = all.flatMap(({ source, sourceDictionary, sourceName }) =>
      "name" in source ? `${source.name} ${sourceDictionary[0] ?? sourceName}` : [],
    );
    const backing = decl.capabilities.flatMap((own) =>
      own.kind === "storage" && "name" in own.source ? `${own.source.name} ${own.backingDir}` : [],
    );
    return new Set([...names, ...backing]);
  });
}

/** Each broken route searches a whole table, so larger tables are skipped to avoid quadratic time. */
const MAX_SEARCHED_NAMES = 500;

function searchable<Decl>(table: Table<Decl>): Decl[] {
  return table.size > MAX_SEARCHED_NAMES ? [] : [...table.values()].flat();
}

function closest<Decl extends OfferDecl | ExposeDecl>({ kind, name }: Named, decls: readonly Decl[]): Decl | undefined {
  const alike = decls.filter((decl) => (kind === undefined || decl.kind === kind) && decl.source.type !== "void");
  const near = nearest(
    name,
    alike.map(({ targetName }) => targetName),
  );
  return alike.find(({ sourceName }) => sourceName === name) ?? alike.find(({ targetName }) => targetName === near);
}

function declares(decl: ComponentDecl, { kind, name }: { kind: CapabilityKind | undefined; name: string }): boolean {
  const own = tablesOf(decl).capabilities.get(name);
  return own !== undefined && (kind === undefined || own.kind === kind);
}

/** Nobody chooses among more. */
const MAX_PROVIDERS = 8;

/** Indexed once per parent, so that many broken routes among many siblings stay linear. */
function childrenWith<I extends RoutingInstance<I>>(instance: I, fact: string, except: string | undefined): Ref[] {
  const facts = cached(childFacts, instance, () => {
    const all: { name: string; fact: string }[] = [];
    for (const { name } of peek(instance)?.children ?? []) {
      const child = instance.child(name);
      const decl = child && peek(child);
      for (const { target, source, kind, targetName } of decl?.exposes ?? []) {
        if (target === "parent" && source.type !== "void") all.push({ name, fact: `exposes ${kind} ${targetName}` });
      }
      for (const own of decl?.capabilities ?? []) all.push({ name, fact: `declares ${own.kind} ${own.name}` });
    }
    return groupBy(all, (entry) => entry.fact);
  });
  const names = new Set(
    facts
      .get(fact)
      ?.slice(0, MAX_PROVIDERS)
      .map(({ name }) => name),
  );
  return [...names].filter((name) => name !== except).map((name) => ({ type: "child", name }));
}

const offersByName = new WeakMap<ComponentDecl, Map<string, OfferDecl[]>>();
const parentNames = new WeakMap<ComponentDecl, Set<string>>();
const childNames = new WeakMap<ComponentDecl, Set<string>>();
const childFacts = new WeakMap<object, Map<string, { name: string }[]>>();
