// What `realm check` and `realm routes` say, each at its place.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { BUNDLED_SHARD_CODE, memberOf } from "../../../manifest/index.ts";
import { type Audit, describeEdit, type Edit, isFailure, monikerLabel, type RouteRow } from "../../../routing/index.ts";
import { displayPath, type Location, startOf } from "../../../source/index.ts";
import {
  fileOf,
  isEditable,
  type Project,
  type StaticInstance,
  type StaticTree,
  textsAfter,
} from "../../../workspace/index.ts";
import type { Files } from "../files.ts";
import type { Marks, QuickFix } from "../marks.ts";
import type { OpenWorkspace } from "../open-workspace.ts";

export function markManifest(path: string, workspace: OpenWorkspace, marks: Marks): void {
  for (const manifest of workspace.manifestsWith(path))
    for (const diagnostic of workspace.checkOf(manifest)) marks.add(diagnostic);
  for (const realm of workspace.realmsWith(path)) {
    if (!marks.isNew(realm)) continue;
    const { tree, project, diagnostics } = realm;
    for (const diagnostic of diagnostics) marks.add(diagnostic);
    if (tree) markAudit(workspace.auditOf(tree), { tree, project, files: workspace.files }, marks);
  }
}

interface Audited {
  readonly tree: StaticTree;
  readonly project: Project;
  readonly files: Files;
}

function markAudit({ routes, warnings }: Audit, audited: Audited, marks: Marks): void {
  const { tree, project } = audited;
  for (const warning of warnings) if (warning.code !== BUNDLED_SHARD_CODE) marks.add(warning);
  const faulty = routes.filter(({ outcome, decl }) => outcome === "error" || decl === "child");
  const instances = new Map(faulty.length > 0 ? tree.instances.map((each) => [each.moniker, each]) : []);
  for (const row of faulty) {
    const severity = isFailure(row, tree.router.aboveRoot.closed) ? "error" : "warning";
    for (const diagnostic of row.diagnostics ?? []) marks.add({ ...diagnostic, severity });
    const user = instances.get(row.moniker);
    if (row.diagnostics?.length || !user) continue;
    const { message = "", edits = [] } = row;
    const start = startOfRoute(row, user, audited);
    const hop = hopToChange(row, user, audited);
    const help = edits.map((edit) => `${describeEdit(edit)}: ${edit.cml}`).join("\n") || undefined;
    const shared = { severity, code: "broken-route", message, help, fixes: () => quickFixes(edits, project) } as const;
    const isElsewhere = hop && !(resolve(hop.file) === resolve(start.file) && hop.line === start.line);
    marks.add({
      ...start,
      ...shared,
      related: isElsewhere ? [{ location: hop, message: "the route breaks here" }] : undefined,
    });
    if (!isElsewhere) continue;
    const use = `${monikerLabel(row.moniker)} ${row.decl === "child" ? "is resolved by" : `${row.decl}s`} it here`;
    marks.add({ ...hop, ...shared, related: [{ location: start, message: use }] });
  }
}

/** A route that starts in a shard of the SDK's is marked at the manifest's `include`, since nobody has the shard open. */
function startOfRoute({ hops: [first], decl }: RouteRow, user: StaticInstance, { project, files }: Audited): Location {
  const written = decl === "child" ? user.childDecl?.urlOrigin : first;
  if (written && isEditable(resolve(written.file), project)) return placeOf(written);
  return sectionOf(user.manifest?.path ?? user.parent?.manifest?.path ?? "", "include", files);
}

function hopToChange(row: RouteRow, user: StaticInstance, { tree, project, files }: Audited): Location | undefined {
  const [edit] = row.edits ?? [];
  const place =
    edit?.action === "change"
      ? { ...edit, line: edit.line ?? 1, column: edit.column ?? 1 }
      : edit
        ? undefined
        : row.hops.at(-1);
  if (place) return isEditable(resolve(place.file), project) ? placeOf(place) : undefined;
  const file = edit && fileOf(edit, project);
  if (!edit || !file || !isEditable(file, project) || !files.sourceOf(file)) return undefined;
  // A missing offer is marked on the child that lacks it.
  const asker = tree.instances.find(({ moniker }) => moniker === row.hops.at(-1)?.moniker) ?? user;
  const child = edit.section === "offer" && asker.parent?.moniker === row.brokenAt ? asker.childDecl : undefined;
  return child ? placeOf(child.origin) : sectionOf(file, edit.section, files);
}

/** The key of a section, or else the file's opening brace. */
function sectionOf(path: string, section: string, files: Files): Location {
  const root = files.partsOf(path);
  const key = memberOf(root, section)?.key;
  return files.sourceOf(path)?.locate(key?.start ?? root?.start ?? 0, key && key.end - key.start) ?? startOf(path);
}

function placeOf({ file, line, column }: Location): Location {
  return { file, line, column };
}

/** One for the audit's fix, and one for each other provider that it could have named. */
function quickFixes([edit, ...rest]: readonly Edit[], project: Project): QuickFix[] {
  if (!edit) return [];
  const { action, section, rivals } = edit;
  const path = fileOf(edit, project);
  return [edit.cml, ...(rivals ?? []).flatMap(({ cml }) => cml ?? [])].flatMap((cml) => {
    const result = existsSync(path) ? textsAfter([{ ...edit, cml }, ...rest], project) : undefined;
    const title = `${action === "add" ? "Add to" : "Change in"} "${section}" of ${displayPath(path)}: ${cml}`;
    return result?.ok ? { title, texts: result.texts, isGuess: rivals !== undefined } : [];
  });
}
