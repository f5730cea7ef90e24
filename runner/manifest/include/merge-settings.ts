import { describeValue, fingerprint, quote } from "../json5/values.ts";
import type { Setting } from "../parse/document.ts";
import { otherAt, type Report } from "../report.ts";

/** Whether two lists at this path, which starts with the section, are joined. If not, they must be equal. */
type Joins = (path: readonly string[]) => boolean;

export function mergeProgram(ours: Setting, theirs: Setting, report: Report): Setting {
  return merge(ours, theirs, ["program"], (path) => path.at(-1) === "environ" || path.at(-1) === "features", report);
}

export function mergeFacets(ours: Setting, theirs: Setting, report: Report): Setting {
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
