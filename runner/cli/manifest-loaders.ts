import { dirname, resolve } from "node:path";
import type { LoaderOptions } from "../manifest/index.ts";
import type { Diagnostic } from "../source/index.ts";
import { findConfigFile } from "../workspace/find-config.ts";
import type { Project } from "../workspace/index.ts";
// Not through the index, so that checking a manifest does not load the router.
import { openProject } from "../workspace/open-project.ts";
import type { ProjectLoader } from "../workspace/project-loader.ts";
import { findRoot } from "../workspace/workspace.ts";
import type { ManifestFlags } from "./options.ts";

/** Gives each manifest the loader that its project and the flags call for. Manifests of one project share it. */
export class ManifestLoaders {
  readonly #flags: ManifestFlags;
  readonly #options: LoaderOptions;
  readonly #projects = new Map<string, { project: Project; loader: ProjectLoader }>();
  readonly #keyOf = memoize((folder: string) => `${findConfigFile(folder)}\n${findRoot(folder)?.path}`);

  constructor({ project, includepath, includeroot, features }: ManifestFlags, options: LoaderOptions) {
    this.#flags = { project, includepath, includeroot, features };
    this.#options = options;
  }

  for(manifest: string): ProjectLoader {
    const key = this.#keyOf(dirname(resolve(manifest)));
    let known = this.#projects.get(key);
    if (!known) {
      const project = openProject(manifest, this.#flags);
      known = { project, loader: project.createLoader(this.#options) };
      this.#projects.set(key, known);
    }
    return known.loader;
  }

  /** The faults in the build files that have been read so far. */
  buildWarnings(): Diagnostic[] {
    return [...this.#projects.values()].flatMap(({ project }) => project.build.warnings);
  }
}

function memoize<Key, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const values = new Map<Key, Value>();
  return (key) => {
    if (!values.has(key)) values.set(key, compute(key));
    return values.get(key) as Value;
  };
}
