import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Edit } from "../../runner/routing/index.ts";
import { openProject, type ProjectOptions, StaticTree, textsAfter } from "../../runner/workspace/index.ts";
import { folderWith } from "../support/files.ts";
import { type ManifestObject, manifestText } from "../support/generated-realm.ts";

export const program = { runner: "elf", binary: "bin/app" };
export const child = (name: string, more = {}) => ({ name, url: `#meta/${name}.cm`, ...more });

const FEATURES = ["use_dictionaries", "dynamic_dictionaries"];

export type Options = ProjectOptions & { closed?: boolean };

/** Audits the realm of `root.cml` in a folder, or of another root. */
export function auditFolder(folder: string, options: Options = {}, root = "root.cml") {
  const project = openProject(join(folder, root), { features: FEATURES, ...options });
  const tree = new StaticTree(project, project.loadRoot(join(folder, root)), options);
  const audit = tree.audit();
  const instance = (moniker: string) =>
    found(
      tree.instances.find((each) => each.moniker === moniker),
      moniker,
    );
  return {
    ...audit,
    folder,
    tree,
    router: tree.router,
    instance,
    row: (moniker: string, name: string, decl = "use") =>
      found(
        audit.routes.find((row) => row.moniker === moniker && row.name === name && row.decl === decl),
        `${moniker} ${decl} ${name} in ${JSON.stringify(audit.routes)}`,
      ),
    use(moniker: string, name: string, keys?: string[]) {
      const decl = found(
        instance(moniker)
          .resolve()
          ?.uses.find((use) => use.sourceName === name),
        name,
      );
      return tree.router.use(instance(moniker), decl, keys);
    },
  };
}

/** Writes `name.cml` for each manifest, and audits `root.cml`. */
export function realmOf(manifests: Record<string, ManifestObject>, options: Options = {}) {
  const files = Object.entries(manifests).map(([name, manifest]) => [`${name}.cml`, manifestText(manifest)]);
  return auditFolder(folderWith(Object.fromEntries(files)), options);
}

/** Makes a fix in the files of a folder, as `realm routes --fix` does. */
export function applyEdits(folder: string, edits: readonly Edit[] = []) {
  const result = textsAfter(edits, openProject(folder));
  if (!result.ok) throw new Error(result.reason);
  for (const [path, text] of result.texts) writeFileSync(path, text);
}

function found<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new Error(`not found: ${what}`);
  return value;
}
