// What offers and exposes share: everything but the target.
import type { CmlRoute } from "../cml.ts";
import type { Availability, ExposeDecl } from "../decl.ts";
import { foldKey } from "../include/canonical.ts";
import { quote } from "../json5/values.ts";
import { type Entry, eachOf } from "../parse/document.ts";
import { otherAt } from "../report.ts";
import type { Context } from "./context.ts";
import { describeEntry, lowerRights, onlyWithOneName } from "./fields.ts";
import { isAbsent, lowerSource, type Source, type SourceRequest } from "./source.ts";

export type Route = Omit<ExposeDecl, "target">;

/** One route for each name and source. */
export function lowerRoutes(verb: "offer" | "expose", entry: Entry<CmlRoute>, context: Context): Route[] {
  const { kind, names, value, site } = entry;
  if (kind !== "service" && Array.isArray(value.from)) {
    const message = `${describeEntry(entry)} cannot have a list in "from"`;
    context.report.error(site.at("from"), "invalid-source", message, "only a service can have several sources");
    return [];
  }
  const sources = eachOf(value.from, site.at("from"))
    .map((from) => lowerAvailableSource({ verb, kind, from, names }, entry, context))
    .filter((source) => source !== undefined);
  const rights = kind === "directory" ? lowerRights(entry, context) : undefined;
  const subdir = kind === "directory" ? value.subdir : undefined;
  if (!onlyWithOneName(entry, "as", context)) return [];

  context.reserve(names.length * sources.length, site);
  const routes: Route[] = [];
  for (const { value: sourceName, site: origin } of names) {
    const targetName = value.as ?? sourceName;
    for (const { source, sourceDictionary, availability } of sources) {
      routes.push({ origin, kind, source, sourceDictionary, sourceName, targetName, availability, rights, subdir });
    }
  }
  return routes;
}

function lowerAvailableSource(
  request: SourceRequest,
  entry: Entry<CmlRoute>,
  context: Context,
): (Source & { availability: Availability }) | undefined {
  const { kind, from } = request;
  const { availability, source_availability } = entry.value;
  const isAlwaysRequired = kind === "runner" || kind === "resolver";
  const where = entry.site.at(availability ? "availability" : "from");

  if (source_availability === "unknown" && !isAlwaysRequired && kind !== "storage" && isAbsent(request, context)) {
    const allowed = [undefined, "optional", ...(from.value.includes("/") ? ["transitional"] : [])];
    if (!allowed.includes(availability) && context.isWhole("children")) {
      const message = `the availability of ${describeEntry(entry)} cannot be "${availability}": ${quote(from.value)} is absent`;
      context.report.error(where, "availability", message, 'make it "optional", or leave it out');
    }
    return { source: { type: "void" }, sourceDictionary: [], availability: "optional" };
  }

  const source = lowerSource(request, context);
  if (source?.source.type === "void" && availability !== "optional") {
    const message = `${describeEntry(entry)} comes from "void", so its availability must be "optional"`;
    context.report.error(where, "availability", message, 'write availability: "optional"');
  }
  return (
    source && Object.assign(source, { availability: isAlwaysRequired ? "required" : (availability ?? "required") })
  );
}

/** cmc merges similar entries first, so two renamed services become a list of names with `as`, which it refuses. */
export function checkFoldedRenames(
  verb: "offer" | "expose",
  entries: readonly Entry<CmlRoute>[],
  context: Context,
): void {
  const firsts = new Map<string | undefined, Entry<CmlRoute>>();
  for (const entry of entries.filter(({ kind, value }) => kind === "service" && value.as !== undefined)) {
    const key = foldKey(verb, entry);
    const first = firsts.get(key);
    if (!first) firsts.set(key, entry);
    else {
      const message = `${describeEntry(entry)} is renamed with "as" just as another service from the same source is`;
      context.report.error(entry.site.at("as"), "aggregate", message, otherAt(first.site.at("as")));
    }
  }
}
