import { dirname } from "node:path";
import { type LoaderOptions, ManifestLoader } from "../manifest/index.ts";
import { findConfigFile } from "../workspace/find-config.ts";
import type { ManifestFlags } from "./options.ts";

/** Gives each manifest the loader that its project and the flags call for. Manifests of one project share it. */
export function manifestLoaders(
  { project, includepath, includeroot, features }: ManifestFlags,
  extra: LoaderOptions,
): (manifest: string) => Promise<ManifestLoader> {
  const loaderOf = memoize(async (configFile: string | undefined) => {
    if (configFile === undefined)
      return new ManifestLoader({ includePaths: includepath, includeRoot: includeroot, features, ...extra });
    // Imported late, because loading this layer takes as long as checking one manifest.
    const { openProject } = await import("../workspace/index.ts");
    const { settings } = openProject(".", { project: configFile, includepath, includeroot, features });
    return new ManifestLoader({ ...settings, ...extra });
  });
  const configAbove = memoize(findConfigFile);
  return (manifest) => loaderOf(project ?? configAbove(dirname(manifest)));
}

function memoize<Key, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const values = new Map<Key, Value>();
  return (key) => {
    if (!values.has(key)) values.set(key, compute(key));
    return values.get(key) as Value;
  };
}
