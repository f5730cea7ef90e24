// Audits one root, or every root under a folder.
import { resolve } from "node:path";
import { findManifests, isShard, parseJson5 } from "../../manifest/index.ts";
import { type Audit, isFailure, type RouteRow } from "../../routing/index.ts";
import { type Diagnostic, displayPath, readSource, UserError } from "../../source/index.ts";
import {
  builtinName,
  type ComponentRow,
  type Manifest,
  openProject,
  type Project,
  presetFor,
  StaticTree,
} from "../../workspace/index.ts";
import type { ManifestFlags } from "../options.ts";
import { Projects } from "../projects.ts";

export interface AuditFlags extends ManifestFlags {
  readonly closed?: boolean;
  readonly strict?: boolean;
}

export interface RootAudit {
  /** An absolute path, or `builtin:NAME`. */
  readonly root: string;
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
  return auditTree(builtinName(root) === undefined ? manifest.path : root, project, manifest, flags).result;
}

/** A root is a manifest that has children, and is the child of no other manifest under the folder. */
export function auditFolder(folder: string, flags: AuditFlags): RootAudit[] {
  const projects = new Projects(flags, folder);
  const realms = findManifests([folder])
    .filter((path) => !isShard(path))
    .flatMap((path) => auditIfRealm(resolve(path), projects.for(path), flags) ?? []);
  if (realms.length === 0) throw new UserError(`no manifest under ${displayPath(resolve(folder))} has children`);
  const children = new Set(realms.flatMap(({ below }) => below));
  const roots = new Set(realms.filter(({ result }) => !children.has(result.root)));
  const covered = new Set([...roots].flatMap(({ result, below }) => [result.root, ...below]));
  // Manifests that contain each other are all someone's child, and must still be audited.
  for (const realm of realms) {
    if (covered.has(realm.result.root)) continue;
    roots.add(realm);
    for (const path of realm.below) covered.add(path);
  }
  return realms.filter((realm) => roots.has(realm)).map(({ result }) => result);
}

interface Audited {
  readonly result: RootAudit;
  /** The manifests of its descendants, valid or not. */
  readonly below: readonly string[];
}

function auditTree(
  root: string,
  project: Project,
  manifest: Manifest,
  { closed = false, strict }: AuditFlags,
): Audited {
  const tree = new StaticTree(project, manifest, { closed });
  const audit = tree.audit();
  const isStrict = strict === true || tree.router.aboveRoot.closed;
  const failures = new Set(audit.routes.filter((row) => isFailure(row, isStrict)));
  const below = tree.instances.slice(1).flatMap(({ manifest, failure }) => manifest?.path ?? failure?.path ?? []);
  const suggestedPreset = tree.router.aboveRoot.closed ? undefined : presetFor(manifest.decl);
  return { result: { root, audit, components: tree.components(), failures, suggestedPreset }, below };
}

function auditIfRealm(path: string, project: Project, flags: AuditFlags): Audited | undefined {
  const resolution = project.load(path);
  if (resolution.ok && resolution.manifest.decl.children.length === 0) return undefined;
  if (!resolution.ok && !mayHaveChildren(path)) return undefined;
  try {
    return auditTree(path, project, project.loadRoot(path), flags);
  } catch (error) {
    if (!(error instanceof UserError) || error.diagnostics.length === 0) throw error;
    return { result: invalidRoot(path, error.diagnostics), below: [] };
  }
}

/** A file that does not parse may be a root, so it must not pass in silence. */
function mayHaveChildren(path: string): boolean {
  const file = readSource(path);
  const json = file.ok ? parseJson5(file.source) : undefined;
  return !json?.ok || Object.hasOwn(Object(json.value), "children");
}

/** As an invalid child does, it has one row. So one bad root does not stop the audit of the others. */
function invalidRoot(root: string, diagnostics: readonly Diagnostic[]): RootAudit {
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
  return { root, audit, components: [], failures: new Set([row]) };
}
