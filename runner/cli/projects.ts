import { dirname, resolve } from "node:path";
import { findConfigFile } from "../workspace/find-config.ts";
import type { Project } from "../workspace/index.ts";
// Not through the index, so that checking a manifest does not load the router.
import { openProject } from "../workspace/open-project.ts";
import { findRoot } from "../workspace/workspace.ts";
import type { ManifestFlags } from "./options.ts";

/** The projects of many manifests. Those that have one config file and one tree share a project. */
export class Projects {
  readonly #flags: ManifestFlags;
  readonly #folder: string | undefined;
  readonly #byFolder = new Map<string, Project>();
  readonly #byKey = new Map<string, Project>();

  /** `folder` is the project of the manifests that have neither. Default: the first such manifest's. */
  constructor(flags: ManifestFlags, folder?: string) {
    this.#flags = flags;
    this.#folder = folder;
  }

  for(manifest: string): Project {
    const folder = dirname(resolve(manifest));
    const project = this.#byFolder.get(folder) ?? this.#open(manifest, folder);
    this.#byFolder.set(folder, project);
    return project;
  }

  #open(manifest: string, folder: string): Project {
    const key = [findConfigFile(folder) ?? "", findRoot(folder)?.path ?? ""].join("\n").trim();
    const project =
      this.#byKey.get(key) ?? openProject(key === "" ? (this.#folder ?? manifest) : manifest, this.#flags);
    this.#byKey.set(key, project);
    return project;
  }
}
