import { join } from "node:path";
import { onTestFinished } from "vitest";
import { Realm } from "../../runner/realm/index.ts";
import { viewOfFiles } from "../../runner/tools/queries/index.ts";
import { openProject, StaticTree } from "../../runner/workspace/index.ts";
import { type Files, projectOf } from "../support/realm.ts";

function open(folder: string) {
  const target = join(folder, "root.cml");
  const project = openProject(target, { includepath: [folder] });
  return { project, root: project.loadRoot(target) };
}

export function filesView(files: Files) {
  const { project, root } = open(projectOf(files));
  return viewOfFiles(project, new StaticTree(project, root));
}

/** Starts `root.cml` on real time, as the command does. It is shut down when the running test ends. */
export async function running(files: Files) {
  const folder = projectOf(files);
  const realm = new Realm({ ...open(folder), reopen: () => open(folder) });
  onTestFinished(() => realm.shutDown());
  await realm.lifecycle.start(realm.root, { type: "root" });
  return { realm, folder };
}
