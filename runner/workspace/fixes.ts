// Turns the audit's fixes into new texts for the user's files.
import { resolve } from "node:path";
import { applyEdits, type Edit, isPlatformFile } from "../routing/index.ts";
import { displayPath, groupBy, isWithin, packagePath, readSource, SourceFile } from "../source/index.ts";
import { CONFIG_FILE_NAME } from "./find-config.ts";
import type { Project } from "./project.ts";

export type Fixed =
  /** By absolute path. */
  | { readonly ok: true; readonly texts: ReadonlyMap<string, string> }
  /** `reason` completes "it was not fixed, because". */
  | { readonly ok: false; readonly reason: string };

/** The absolute path of an edit's file. The audit knows only the name of a config that has no entry to point at. */
export function fileOf({ file }: Edit, project: Project): string {
  return file === CONFIG_FILE_NAME ? project.configPath : resolve(file);
}

/** Whether a file is the user's to change, and not the SDK's or ours. */
export function isEditable(path: string, { workspace }: Project): boolean {
  const isOurs = ["manifests", "realms"].some((folder) => isWithin(path, packagePath(folder)));
  return !isOurs && !(workspace.sdk && isWithin(path, workspace.sdk.path));
}

/** What the files would hold after one fix. Nothing is written. */
export function textsAfter(edits: readonly Edit[], project: Project): Fixed {
  const texts = new Map<string, string>();
  for (const [path, own] of groupBy(edits, (edit) => fileOf(edit, project))) {
    const refuse = (why: string): Fixed => ({ ok: false, reason: `${displayPath(path)} ${why}` });
    // A shard of the platform is shared by components that this realm knows nothing of.
    if (!isEditable(path, project) || (isPlatformFile(path) && own.some(({ action }) => action === "change")))
      return refuse("belongs to the platform");
    const read = readSource(path);
    const isNew = !read.ok && read.fault === "not-found" && path === project.configPath;
    if (!read.ok && !isNew) return refuse(read.reason);
    if (read.ok && read.encoding === "latin-1") return refuse("is not UTF-8");
    const text = applyEdits(read.ok ? read.source : new SourceFile(path, "{}\n"), own);
    if (text === undefined) return refuse("does not have that declaration");
    texts.set(path, text);
  }
  return { ok: true, texts };
}
