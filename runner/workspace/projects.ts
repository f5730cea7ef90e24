import { dirname, resolve } from "node:path";
import { findConfigFile } from "./find-config.ts";
import { openProject, type ProjectOptions } from "./open-project.ts";
import type { Project } from "./project.ts";
import { findRoot } from "./workspace.ts";

/** The projects of many manifests. Those that have one config file and one tree share a project. */
export class Projects {
  readonly #options: ProjectOptions;
  readonly #folder: string | undefined;
  readonly #byFolder = new Map<string, Project>();
  readonly #byKey = new Map<string, Project>();

  /** `folder` is the project of the manifests that have neither. Default: the first such manifest's. */
  constructor(options: ProjectOptions, folder?: string) {
    this.#options = options;
    this.#folder = folder;
  }

  for(manifest: string): Project {
    const folder = dirname(resolve(manifest));
    const project = this.#byFolder.get(folder) ?? this.#open(manifest, folder);
    this.#byFolder.set(folder, project);
    return project;
  }

  /** Those that have been opened. */
  all(): Iterable<Project> {
    return this.#byKey.values();
  }

  #open(manifest: string, folder: string): Project {
    const key = [findConfigFile(folder) ?? "", findRoot(folder)?.path ?? ""].join("\n").trim();
    const project =
      this.#byKey.get(key) ?? openProject(key === "" ? (this.#folder ?? manifest) : manifest, this.#options);
    this.#byKey.set(key, project);
    return project;
  }
}
