// Audits one root, or every root under a folder.
import { resolve } from "node:path";
import { findManifests } from "../../manifest/index.ts";
import { type Audit, isFailure, type RouteRow } from "../../routing/index.ts";
import { type Diagnostic, displayPath, UserError } from "../../source/index.ts";
import {
  builtinName,
  type ComponentRow,
  openProject,
  type Project,
  Projects,
  presetFor,
  realmAt,
  rootsAmong,
  StaticTree,
} from "../../workspace/index.ts";
import type { ManifestFlags } from "../options.ts";

export interface AuditFlags extends ManifestFlags {
  readonly closed?: boolean;
  readonly strict?: boolean;
}

export interface RootAudit {
  /** An absolute path, or `builtin:NAME`. */
  readonly root: string;
  readonly project: Project;
  readonly audit: Audit;
  readonly components: readonly ComponentRow[];
  /** The rows that fail the audit, before any baseline. */
  readonly failures: ReadonlySet<RouteRow>;
  /** The preset that suits the root, if it was audited without knowing what is above it. */
  readonly suggestedPreset?: string | undefined;
}

/** Throws `UserError` if the root's own manifest is not valid. */
export function auditRoot(root: string, flags: AuditFlags): RootAudit {
  const project = openProject(root, flags);
  const manifest = project.loadRoot(root);
  const tree = new StaticTree(project, manifest, flags);
  return auditTree(builtinName(root) === undefined ? manifest.path : root, project, tree, flags);
}

/** A root is a manifest that has children, and is the child of no other manifest under the folder. */
export function auditFolder(folder: string, flags: AuditFlags): RootAudit[] {
  const projects = new Projects(flags, folder);
  const manifests = findManifests([folder]).map((path) => resolve(path));
  const roots = rootsAmong(manifests, (path) => realmAt(path, projects.for(path), flags));
  if (roots.length === 0) throw new UserError(`no manifest under ${displayPath(resolve(folder))} has children`);
  return roots.map(({ path, project, tree, diagnostics }) =>
    tree ? auditTree(path, project, tree, flags) : invalidRoot(path, project, diagnostics),
  );
}

function auditTree(root: string, project: Project, tree: StaticTree, { strict }: AuditFlags): RootAudit {
  const audit = tree.audit();
  const { closed } = tree.router.aboveRoot;
  const failures = new Set(audit.routes.filter((row) => isFailure(row, strict === true || closed)));
  const decl = closed ? undefined : tree.root.resolve();
  return { root, project, audit, components: tree.components(), failures, suggestedPreset: decl && presetFor(decl) };
}

/** As an invalid child does, it has one row. So one bad root does not stop the audit of the others. */
function invalidRoot(root: string, project: Project, diagnostics: readonly Diagnostic[]): RootAudit {
  const subject = {
    moniker: ".",
    decl: "child",
    type: "resolver",
    name: displayPath(root),
    availability: "required",
  } as const;
  const row: RouteRow = {
    ...subject,
    outcome: "error",
    brokenAt: ".",
    message: diagnostics[0]?.message ?? "",
    diagnostics,
    hops: [],
  };
  const audit = { routes: [row], collectionOffers: [], warnings: [], components: 1, ok: false };
  return { root, project, audit, components: [], failures: new Set([row]) };
}
