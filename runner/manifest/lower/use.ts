import type { CmlUse } from "../cml.ts";
import { checkConfigValue } from "../config-value.ts";
import type { UseDecl } from "../decl.ts";
import { foldKey } from "../include/canonical.ts";
import { type Entry, settingOf } from "../parse/document.ts";
import { checkNamespace } from "../rules/namespace.ts";
import type { Context } from "./context.ts";
import { lowerFilter } from "./dictionary.ts";
import {
  describeEntry,
  forbid,
  lowerConfigType,
  lowerRights,
  lowerScope,
  onlyWithOneName,
  required,
} from "./fields.ts";
import { lowerSource } from "./source.ts";

const EVENT_STREAM_PATH = "/svc/fuchsia.component.EventStream";

export function lowerUses(context: Context): UseDecl[] {
  const sharers = new Map<UseDecl, unknown>();
  const uses: UseDecl[] = [];
  for (const entry of context.document.use ?? []) {
    const group = entry.kind === "event_stream" && (foldKey("use", entry) ?? entry);
    for (const use of lowerUse(entry, context)) {
      uses.push(use);
      if (group) sharers.set(use, group);
    }
  }
  checkNamespace(uses, sharers, context.report);
  return uses;
}

function lowerUse(entry: Entry<CmlUse>, context: Context): UseDecl[] {
  const { kind, names, value, site } = entry;
  checkForbiddenFields(entry, context);
  const from = { value: (kind !== "storage" && value.from) || "parent", site: site.at("from") };
  const source = lowerSource({ verb: "use", kind, from, names }, context);
  if (value.dependency === "weak" && source && source.source.type !== "child") {
    const message = `${describeEntry(entry)} cannot be a weak dependency`;
    context.report.error(site.at("dependency"), "forbidden-field", message, "only a use from a child can be weak");
  }
  const details = lowerDetails(entry, context);
  if (!source || !details) return [];

  const hasDefaultPath = kind === "service" || (kind === "protocol" && value.numbered_handle === undefined);
  const isAlwaysStrong = kind === "runner" || kind === "config" || kind === "event_stream";
  return names.map((name) => ({
    origin: name.site,
    kind,
    source: source.source,
    sourceDictionary: source.sourceDictionary,
    sourceName: name.value,
    availability: value.availability ?? "required",
    dependency: isAlwaysStrong ? "strong" : (value.dependency ?? "strong"),
    path: hasDefaultPath ? (value.path ?? `/svc/${name.value}`) : details.path,
    numberedHandle: details.numberedHandle,
    rights: details.rights,
    subdir: details.subdir,
    scope: details.scope,
    filter: details.filter,
    config: details.config,
  }));
}

function checkForbiddenFields(entry: Entry<CmlUse>, context: Context): void {
  const { kind, value } = entry;
  if (kind === "storage") forbid(entry, "from", "storage always comes from the parent", context);
  if (kind === "event_stream" || kind === "runner") forbid(entry, "availability", "it is always required", context);
  if (kind !== "event_stream") forbid(entry, "filter", "only an event_stream has a filter", context);
  if (kind !== "protocol") forbid(entry, "numbered_handle", "only a protocol can be a numbered handle", context);
  else if (value.numbered_handle !== undefined) forbid(entry, "path", '"numbered_handle" takes its place', context);
}

/** Returns the fields that depend on the kind, or reports an error and returns undefined. */
function lowerDetails(entry: Entry<CmlUse>, context: Context): Partial<UseDecl> | undefined {
  const { kind, value, site } = entry;
  switch (kind) {
    case "protocol":
      if (!onlyWithOneName(entry, "path", context) || !onlyWithOneName(entry, "numbered_handle", context)) break;
      return { numberedHandle: value.numbered_handle };
    case "service":
      return onlyWithOneName(entry, "path", context) ? {} : undefined;
    case "directory":
      required(entry, "rights", context);
      return { path: required(entry, "path", context), rights: lowerRights(entry, context), subdir: value.subdir };
    case "storage":
      return { path: required(entry, "path", context) };
    case "event_stream":
      return {
        path: value.path ?? EVENT_STREAM_PATH,
        scope: lowerScope(entry, context),
        filter: value.filter && lowerFilter(settingOf(value.filter, site.at("filter")), context),
      };
    case "dictionary":
      context.needFeature("use_dictionaries", "using a whole dictionary", site.at(kind));
      return onlyWithOneName(entry, "path", context) ? { path: required(entry, "path", context) } : undefined;
    case "config":
      return lowerConfigUse(entry, context);
    default:
      return {};
  }
  return undefined;
}

function lowerConfigUse(entry: Entry<CmlUse>, context: Context): Pick<UseDecl, "config"> | undefined {
  const { availability = "required", default: written } = entry.value;
  const key = required(entry, "key", context);
  const type = lowerConfigType(entry, context);
  if (availability === "required") forbid(entry, "default", "only an optional or transitional use has one", context);
  if (key === undefined || type === undefined) return undefined;
  if (written === undefined) return { config: { key, type } };

  const checked = checkConfigValue(written, type);
  if (checked.ok) return { config: { key, type, default: checked.value } };
  context.report.error(entry.site.at("default"), "config", `the default of ${describeEntry(entry)} ${checked.reason}`);
  return undefined;
}
