// The canonical form, which `cmc include` prints: like entries folded into one, and everything sorted.
import type { CmlDocument, CmlEnvironment, OneOrMany } from "../cml.ts";
import type { CapabilityKind } from "../decl.ts";
import { compareText, listOf } from "../json5/values.ts";
import { type Document, type Entry, type Environment, fieldsKey, type Written } from "../parse/document.ts";

type Section = "capabilities" | "use" | "offer" | "expose";

/** Entries with the same key are merged in the canonical form. An entry with no key is never merged. */
export function foldKey(section: Section, entry: Entry<object>): string | undefined {
  return "path" in entry.value || !isFolded(section, entry.kind) ? undefined : fieldsKey(entry);
}

function isFolded(section: Section, kind: CapabilityKind): boolean {
  if (section === "expose") return true;
  if (section === "offer") return kind !== "dictionary";
  return kind === "protocol" || kind === "service" || kind === "event_stream";
}

/** Plain data that shares nothing with the document. */
export function canonicalForm(document: Document): CmlDocument {
  const { program, children, collections, environments, capabilities, use, offer, expose, facets, config } = document;
  const fields = config && [...config.value].sort(([a], [b]) => compareText(a, b));
  return structuredClone(
    present({
      program: program?.value as CmlDocument["program"],
      children: byName(valuesOf(children)),
      collections: byName(valuesOf(collections)),
      environments: byName(environments?.map(plainEnvironment)),
      capabilities: capabilities && fold("capabilities", capabilities),
      use: use && fold("use", use),
      expose: expose && fold("expose", expose),
      offer: offer && fold("offer", offer),
      facets: facets?.value as CmlDocument["facets"],
      config: fields && Object.fromEntries(fields.map(([key, { value }]) => [key, value])),
    }),
  );
}

function fold<T extends object>(section: Section, entries: readonly Entry<T>[]): T[] {
  const groups = new Map<unknown, { entry: Entry<T>; names: string[]; folds: boolean }>();
  for (const entry of entries) {
    const key = foldKey(section, entry);
    const group = groups.get(key ?? entry) ?? { entry, names: [], folds: key !== undefined };
    groups.set(key ?? entry, group);
    for (const { value } of entry.names) group.names.push(value);
  }
  return [...groups.values()]
    .map((group) => ({ ...group, first: group.names.sort()[0] ?? "" }))
    .sort((a, b) => compareText(a.entry.kind, b.entry.kind) || compareText(a.first, b.first) || +a.folds - +b.folds)
    .map(({ entry: { kind, value }, names }) => {
      const { scope } = value as { scope?: OneOrMany<string> };
      const sorted = kind === "event_stream" && scope && { scope: oneOrMany(listOf(scope).toSorted()) };
      return Object.assign({ [kind]: undefined }, value, { [kind]: oneOrMany(names) }, sorted);
    });
}

function oneOrMany(items: readonly string[]): OneOrMany<string> {
  return items.length === 1 ? items.join() : items;
}

function plainEnvironment(environment: Environment): CmlEnvironment {
  return present({
    name: environment.name.value,
    extends: environment.extends?.value,
    runners: valuesOf(environment.runners),
    resolvers: valuesOf(environment.resolvers),
    debug: valuesOf(environment.debug),
    __stop_timeout_ms: environment.stopTimeoutMs?.value,
  });
}

function valuesOf<T>(items: readonly Written<T>[] | undefined): T[] | undefined {
  return items?.map(({ value }) => value);
}

function byName<T extends { name: string }>(items: T[] | undefined): T[] | undefined {
  return items?.sort((a, b) => compareText(a.name, b.name));
}

function present<T extends object>(fields: T): T {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as T;
}
