// How a shard's sections join those of the file that includes it. Neither document is changed.
import type { CmlChild } from "../cml.ts";
import { describeValue, fingerprint, quote } from "../json5/values.ts";
import type { Document, Environment, Setting, Written } from "../parse/document.ts";
import { otherAt, type Report } from "../report.ts";
import { mergeEntries } from "./merge-entries.ts";

export function mergeDocuments(ours: Document, theirs: Document, report: Report): Document {
  function both<T>(a: T | undefined, b: T | undefined, merge: (a: T, b: T, report: Report) => T): T | undefined {
    return a && b ? merge(a, b, report) : (a ?? b);
  }
  return {
    site: ours.site,
    includes: [],
    program: both(ours.program, theirs.program, mergeProgram),
    children: both(ours.children, theirs.children, mergeChildren),
    collections: both(ours.collections, theirs.collections, appendUnlessIdentical),
    environments: both(ours.environments, theirs.environments, mergeEnvironments),
    capabilities: both(ours.capabilities, theirs.capabilities, (a, b) => mergeEntries(a, b, "must-match")),
    use: both(ours.use, theirs.use, (a, b) => mergeEntries(a, b, "stronger-wins", ["runner", "dictionary"])),
    offer: both(ours.offer, theirs.offer, (a, b) => mergeEntries(a, b, "stronger-wins")),
    expose: both(ours.expose, theirs.expose, (a, b) => mergeEntries(a, b, "must-match")),
    facets: both(ours.facets, theirs.facets, mergeFacets),
    config: both(ours.config, theirs.config, mergeConfig),
    gaps: {
      sections: ours.gaps.sections.concat(theirs.gaps.sections),
      names: ours.gaps.names.concat(theirs.gaps.names),
      anything: ours.gaps.anything || theirs.gaps.anything,
    },
  };
}

type Children = readonly Written<CmlChild>[];

function mergeChildren(ours: Children, theirs: Children, report: Report): Children {
  const taken = new Map(ours.map((child) => [child.value.name, child]));
  const added = theirs.filter(({ value, site }) => {
    const kept = taken.get(value.name);
    if (kept && fingerprint(kept.value) !== fingerprint(value)) {
      const message = `the child ${quote(value.name)} hides a different one of that name in an included shard`;
      report.warn(kept.site.at("name"), "shadowed-child", message, otherAt(site));
    }
    return !kept;
  });
  return [...ours, ...added];
}

function appendUnlessIdentical<T>(ours: readonly Written<T>[], theirs: readonly Written<T>[]): Written<T>[] {
  const present = new Set(ours.map(({ value }) => fingerprint(value)));
  return [...ours, ...theirs.filter(({ value }) => !present.has(fingerprint(value)))];
}

function mergeEnvironments(
  ours: readonly Environment[],
  theirs: readonly Environment[],
  report: Report,
): Environment[] {
  const merged = [...ours];
  const indexOf = new Map(ours.map(({ name }, index) => [name.value, index]));
  for (const environment of theirs) {
    const index = indexOf.get(environment.name.value) ?? merged.length;
    const existing = merged[index];
    merged[index] = existing ? mergeEnvironment(existing, environment, report) : environment;
  }
  return merged;
}

function mergeEnvironment(ours: Environment, theirs: Environment, report: Report): Environment {
  function agreed<T>(key: string, a: Written<T> | undefined, b: Written<T> | undefined): Written<T> | undefined {
    if (a && b && a.value !== b.value) {
      const values = `${fingerprint(a.value)} here and ${fingerprint(b.value)} in an included shard`;
      const message = `"${key}" of the environment ${quote(ours.name.value)} is ${values}`;
      report.error(a.site, "merge-conflict", message, otherAt(b.site));
    }
    return a ?? b;
  }
  function joined<T>(a?: readonly Written<T>[], b?: readonly Written<T>[]): readonly Written<T>[] | undefined {
    return a && b ? appendUnlessIdentical(a, b) : (a ?? b);
  }
  return {
    name: ours.name,
    extends: agreed("extends", ours.extends, theirs.extends),
    stopTimeoutMs: agreed("__stop_timeout_ms", ours.stopTimeoutMs, theirs.stopTimeoutMs),
    runners: joined(ours.runners, theirs.runners),
    resolvers: joined(ours.resolvers, theirs.resolvers),
    debug: joined(ours.debug, theirs.debug),
  };
}

type Config = NonNullable<Document["config"]>;

function mergeConfig(ours: Config, theirs: Config, report: Report): Config {
  const fields = new Map(ours.value);
  for (const [key, field] of theirs.value) {
    const existing = fields.get(key);
    if (!existing) fields.set(key, field);
    else if (fingerprint(existing.value) !== fingerprint(field.value)) {
      const message = `the config field ${quote(key)} is declared differently in an included shard`;
      report.error(existing.site, "merge-conflict", message, otherAt(field.site));
    }
  }
  return { value: fields, site: ours.site };
}

/** Whether two lists at this path, which starts with the section, are joined. If not, they must be equal. */
type Joins = (path: readonly string[]) => boolean;

function mergeProgram(ours: Setting, theirs: Setting, report: Report): Setting {
  return merge(ours, theirs, ["program"], (path) => path.at(-1) === "environ" || path.at(-1) === "features", report);
}

function mergeFacets(ours: Setting, theirs: Setting, report: Report): Setting {
  return merge(ours, theirs, ["facets"], (path) => path.length > 2, report);
}

function merge(ours: Setting, theirs: Setting, path: readonly string[], joins: Joins, report: Report): Setting {
  if (ours.members && theirs.members) {
    const members = new Map(ours.members);
    for (const [key, member] of theirs.members) {
      const existing = members.get(key);
      members.set(key, existing ? merge(existing, member, [...path, key], joins, report) : member);
    }
    return {
      site: ours.site,
      members,
      value: Object.fromEntries([...members].map(([key, { value }]) => [key, value])),
    };
  }
  if (Array.isArray(ours.value) && Array.isArray(theirs.value) && joins(path)) {
    return { site: ours.site, value: ours.value.concat(theirs.value) };
  }
  if (fingerprint(ours.value) !== fingerprint(theirs.value)) {
    const [here, there] = [describeValue(ours.value), describeValue(theirs.value)];
    const values = `${here} here and ${here === there ? "a different one" : there} in an included shard`;
    report.error(ours.site, "merge-conflict", `${quote(path.join("."))} is ${values}`, otherAt(theirs.site));
  }
  return ours;
}
