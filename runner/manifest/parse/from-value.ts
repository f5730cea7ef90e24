// The first stage: one file's value becomes a document, on its own, with no regard to what it includes.
import { nearest } from "../../source/index.ts";
import type * as Cml from "../cml.ts";
import type { Json5Document } from "../json5/parse.ts";
import type { ValuePath } from "../json5/reader.ts";
import type { Site } from "../json5/site.ts";
import { either, isObject, listOf, quote } from "../json5/values.ts";
import { urlFault } from "../names.ts";
import { otherAt, type Report } from "../report.ts";
import { type Document, type Entry, type Environment, eachOf, KINDS, settingOf, type Written } from "./document.ts";
import { checkShape } from "./shape.ts";

const DECLARING_SECTIONS = ["children", "collections", "environments", "capabilities"];
const SECTIONS = [...DECLARING_SECTIONS, "include", "program", "use", "offer", "expose", "facets", "config"];

export function documentFrom({ value, root, repeatedKeys }: Json5Document, report: Report): Document | undefined {
  const repeats = repeatedKeys.filter(({ path }) => !isFreeForm(path));
  for (const { key, first, repeat } of repeats) {
    report.error(repeat, "repeated-key", `${quote(key)} is written twice in this object`, otherAt(first));
  }
  const faults = [...checkShape(value, root, report), ...repeats.map(({ path, key }) => [...path, key])];
  if (!isObject(value)) return undefined;

  const faulty = new Set(faults.map((path) => path.slice(0, 2).join("/")));
  const lostSections = faults.flatMap(([key = "", entry]) => (entry === undefined ? sectionMeantBy(String(key)) : []));
  const anything = lostSections.some((section) => section === "include" || DECLARING_SECTIONS.includes(section));
  const gaps = { sections: lostSections, names: [] as string[], anything };
  const written = value as Cml.CmlDocument;

  function lose(section: string, entry: unknown): [] {
    gaps.sections.push(section);
    if (!DECLARING_SECTIONS.includes(section)) return [];
    if (!isObject(entry)) gaps.anything = true;
    else for (const name of Object.values(entry).flatMap(listOf).filter(isString)) gaps.names.push(name);
    return [];
  }

  /** The section's valid entries, each converted by `read`. */
  function list<T, U>(
    section: string,
    entries: readonly T[] | undefined,
    read: (entry: Written<T>) => U | undefined,
  ): U[] | undefined {
    if (!Array.isArray(entries)) return undefined;
    const site = root.at(section);
    const sound: U[] = [];
    for (const [index, entry] of entries.entries()) {
      const isSound = faulty.size === 0 || !faulty.has(`${section}/${index}`);
      const converted = isSound ? read({ value: entry, site: site.at(index) }) : undefined;
      if (converted) sound.push(converted);
      else lose(section, entry);
    }
    return sound;
  }

  function entries<T extends object>(section: string, all: readonly T[] | undefined): Entry<T>[] | undefined {
    return list(section, all, (entry) => entryFrom(entry, section, report));
  }

  function configFrom(fields: Readonly<Record<string, Cml.CmlConfigField>>): Document["config"] {
    const site = root.at("config");
    const sound = Object.entries(fields).flatMap(([key, field]) =>
      faulty.has(`config/${key}`) ? lose("config", field) : [[key, { value: field, site: site.at(key) }] as const],
    );
    return { value: new Map(sound), site };
  }

  const includes = list("include", written.include, (include) => include) ?? [];
  if (gaps.sections.includes("include")) gaps.anything = true;
  return {
    site: root,
    includes,
    program: isObject(written.program) ? settingOf(written.program, root.at("program")) : undefined,
    children: list("children", written.children, (child) => checkUrl(child, report)),
    collections: list("collections", written.collections, (collection) => collection),
    environments: list("environments", written.environments, environmentFrom),
    capabilities: entries("capabilities", written.capabilities),
    use: entries("use", written.use),
    offer: entries("offer", written.offer),
    expose: entries("expose", written.expose),
    facets: isObject(written.facets) ? settingOf(written.facets, root.at("facets")) : undefined,
    config: isObject(written.config) ? configFrom(written.config) : undefined,
    gaps,
  };
}

function sectionMeantBy(key: string): string | [] {
  return SECTIONS.includes(key) ? key : (nearest(key, SECTIONS) ?? []);
}

function isString(value: unknown): value is string {
  return typeof value === "string";
}

/** In these objects the last of a repeated key wins. */
function isFreeForm([section, entry, field]: ValuePath): boolean {
  if (section === "config") return entry === undefined;
  return section === "program" || section === "facets" || (section === "use" && field === "filter");
}

function checkUrl(child: Written<Cml.CmlChild>, report: Report): Written<Cml.CmlChild> {
  const fault = urlFault(child.value.url);
  if (fault) report.error(child.site.at("url"), "invalid-url", `the url ${quote(child.value.url)} ${fault}`);
  return child;
}

function entryFrom<T extends object>(
  { value, site }: Written<T>,
  section: string,
  report: Report,
): Entry<T> | undefined {
  const fields = value as Record<string, Cml.OneOrMany<string> | null | undefined>;
  // The schema accepts any value for these two keys, so a null in them has not been deleted yet.
  for (const key of ["value", "default"]) if (fields[key] === null) delete fields[key];

  const [kind, second] = KINDS.filter((candidate) => fields[candidate] !== undefined);
  if (kind && !second) return { value, site, kind, names: eachOf(fields[kind] ?? undefined, site.at(kind)) };
  if (second) {
    const message = `this "${section}" entry has both "${kind}" and "${second}"`;
    report.error(site.at(second).locateKey(), "capability-kind", message, "write one entry for each kind");
  } else {
    const help = `add a key such as ${either(KINDS.slice(0, 3).map(quote))}`;
    report.error(site, "capability-kind", `this "${section}" entry names no capability`, help);
  }
  return undefined;
}

function environmentFrom({ value, site }: Written<Cml.CmlEnvironment>): Environment {
  const { name, extends: base, __stop_timeout_ms: timeout } = value;
  return {
    name: { value: name, site: site.at("name") },
    extends: base && { value: base, site: site.at("extends") },
    stopTimeoutMs: timeout === undefined ? undefined : { value: timeout, site: site.at("__stop_timeout_ms") },
    runners: itemsOf(value.runners, site.at("runners")),
    resolvers: itemsOf(value.resolvers, site.at("resolvers")),
    debug: itemsOf(value.debug, site.at("debug")),
  };
}

function itemsOf<T>(items: readonly T[] | undefined, site: Site): Written<T>[] | undefined {
  return items?.map((value, index) => ({ value, site: site.at(index) }));
}
