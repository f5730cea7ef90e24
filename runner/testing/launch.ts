import { fileURLToPath } from "node:url";
import { openProject, type ProjectOptions } from "../project/index.ts";
import { Realm } from "../realm/index.ts";
import { TestRealm } from "./test-realm.ts";

export interface LaunchOptions extends ProjectOptions {
  /** Delivers messages in an order drawn from this seed. Default: in the order that they were sent. */
  readonly seed?: number;
  /** Default `virtual`, which jumps to the next deadline when nothing is runnable. */
  readonly time?: "virtual" | "real";
  /** Puts every program on a worker. */
  readonly isolate?: boolean;
}

/** Starts the realm of a manifest, or `builtin:NAME`, with its eager children. */
export async function launch(
  manifest: string | URL,
  { seed, time = "virtual", isolate, ...settings }: LaunchOptions = {},
): Promise<TestRealm> {
  const target = manifest instanceof URL ? fileURLToPath(manifest) : manifest;
  const project = openProject(target, { reuseManifests: true, ...settings });
  const realm = new TestRealm(new Realm({ project, root: project.loadRoot(target), seed, time, isolate }));
  try {
    await realm.start(".");
    return realm;
  } catch (error) {
    await realm.destroy();
    throw error;
  }
}
