import type { ExposeDecl } from "../decl.ts";
import { checkTargetNames } from "../rules/target-names.ts";
import type { Context } from "./context.ts";
import { describeEntry, forbid } from "./fields.ts";
import { checkFoldedRenames, lowerRoutes } from "./route.ts";

export function lowerExposes(context: Context): ExposeDecl[] {
  const entries = context.document.expose ?? [];
  checkFoldedRenames("expose", entries, context);
  const exposes: ExposeDecl[] = [];
  for (const entry of entries) {
    const { kind, value, site } = entry;
    if (kind === "event_stream") {
      const message = `${describeEntry(entry)} cannot be exposed`;
      context.report.error(site.at(kind).locateKey(), "capability-kind", message, "event streams are only offered");
      continue;
    }
    const target = value.to ?? "parent";
    if (kind === "directory" && target === "framework") {
      forbid(entry, "subdir", "declare the subdirectory itself, and expose that to the framework", context);
    }
    for (const route of lowerRoutes("expose", entry, context)) exposes.push(Object.assign(route, { target }));
  }
  checkTargetNames(exposes, context.report);
  return exposes;
}
