import type { CmlCapability } from "../cml.ts";
import { checkConfigValue } from "../config-value.ts";
import type { CapabilityDecl, Ref } from "../decl.ts";
import type { Entry } from "../parse/document.ts";
import type { Context } from "./context.ts";
import { describeEntry, forbid, lowerConfigType, lowerRights, onlyWithOneName, required } from "./fields.ts";
import { lowerSource } from "./source.ts";

export function lowerCapabilities(context: Context): CapabilityDecl[] {
  return (context.document.capabilities ?? []).flatMap((entry) => {
    const { kind, value, site } = entry;
    if (value.delivery !== undefined) context.needFeature("delivery_type", '"delivery"', site.at("delivery"));
    if (kind === "runner" || kind === "resolver") forbid(entry, "from", "this component serves it", context);
    // Only storage has a use for `from`, but cmc looks it up for any kind.
    const from = { value: value.from ?? "self", site: site.at("from") };
    const source = lowerSource({ verb: "register", kind: "directory", from, names: [] }, context)?.source;
    return entry.names.flatMap(
      (name) => lowerCapability(entry, { origin: name.site, name: name.value }, source, context) ?? [],
    );
  });
}

function lowerCapability(
  entry: Entry<CmlCapability>,
  { origin, name }: Pick<CapabilityDecl, "origin" | "name">,
  source: Ref | undefined,
  context: Context,
): CapabilityDecl | undefined {
  const { kind, value, site } = entry;
  switch (kind) {
    case "protocol":
    case "service": {
      onlyWithOneName(entry, "path", context);
      const path = value.path ?? `/svc/${name}`;
      if (kind === "service") return { origin, name, kind, path };
      return { origin, name, kind, path, delivery: value.delivery ?? "immediate" };
    }
    case "directory": {
      const path = required(entry, "path", context);
      const rights = required(entry, "rights", context) && lowerRights(entry, context);
      return path && rights ? { origin, name, kind, path, rights } : undefined;
    }
    case "storage": {
      forbid(entry, "path", 'storage lives in the directory that "backing_dir" names', context);
      const from = required(entry, "from", context);
      const backingDir = required(entry, "backing_dir", context);
      const storageId = required(entry, "storage_id", context);
      if (!from || !source || !backingDir || !storageId) return undefined;
      return { origin, name, kind, source, backingDir, subdir: value.subdir, storageId };
    }
    case "runner":
    case "resolver": {
      const path = required(entry, "path", context);
      return path ? { origin, name, kind, path } : undefined;
    }
    case "dictionary":
      if (value.path) context.needFeature("dynamic_dictionaries", 'a dictionary with a "path"', site.at("path"));
      return { origin, name, kind, path: value.path };
    case "config": {
      const type = lowerConfigType(entry, context);
      if (required(entry, "value", context) === undefined || !type) return undefined;
      const checked = checkConfigValue(value.value, type);
      if (checked.ok) return { origin, name, kind, type, value: checked.value };
      context.report.error(site.at("value"), "config", `the value of ${describeEntry(entry)} ${checked.reason}`);
      return undefined;
    }
    case "event_stream": {
      const help = 'the only event streams are built in: use or offer them from "parent"';
      context.report.error(site.at(kind), "capability-kind", `${describeEntry(entry)} cannot be declared`, help);
      return undefined;
    }
  }
}
