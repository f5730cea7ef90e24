// Finds the realms among many manifests.
import { isShard, parseJson5 } from "../manifest/index.ts";
import { type Diagnostic, readSource, UserError } from "../source/index.ts";
import type { Project } from "./project.ts";
import { StaticTree } from "./static-tree.ts";

/** A manifest that has children, with all that is below it. */
export interface StaticRealm {
  /** The absolute path of its root's manifest. */
  readonly path: string;
  readonly project: Project;
  /** Undefined if the root's manifest is not valid. */
  readonly tree: StaticTree | undefined;
  /** Why there is no tree. */
  readonly diagnostics: readonly Diagnostic[];
  /** The manifests of its descendants, valid or not. */
  readonly below: ReadonlySet<string>;
}

/** Undefined for a manifest that has no children. */
export function realmAt(path: string, project: Project, options?: { closed?: boolean }): StaticRealm | undefined {
  if (isShard(path)) return undefined;
  const resolution = project.load(path);
  if (resolution.ok ? resolution.manifest.decl.children.length === 0 : !mayHaveChildren(path)) return undefined;
  try {
    const tree = new StaticTree(project, project.loadRoot(path), options);
    const below = tree.instances.slice(1).flatMap(({ manifest, failure }) => manifest?.path ?? failure?.path ?? []);
    return { path, project, tree, diagnostics: [], below: new Set(below) };
  } catch (error) {
    if (!(error instanceof UserError) || error.diagnostics.length === 0) throw error;
    return { path, project, tree: undefined, diagnostics: error.diagnostics, below: new Set() };
  }
}

/** The realms of these manifests that are inside no other. Of those that contain each other, the first is kept. */
export function rootsAmong(
  manifests: Iterable<string>,
  realmOf: (path: string) => StaticRealm | undefined,
): StaticRealm[] {
  const roots = new Map<string, StaticRealm>();
  const covered = new Set<string>();
  for (const path of manifests) {
    const realm = covered.has(path) ? undefined : realmOf(path);
    if (!realm) continue;
    for (const below of realm.below) {
      covered.add(below);
      roots.delete(below);
    }
    roots.set(path, realm);
  }
  return [...roots.values()];
}

/** A file that does not parse may be a root, so it must not pass in silence. */
function mayHaveChildren(path: string): boolean {
  const file = readSource(path);
  const json = file.ok ? parseJson5(file.source) : undefined;
  return !json?.ok || Object.hasOwn(Object(json.value), "children");
}
