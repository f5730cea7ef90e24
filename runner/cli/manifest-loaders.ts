import { type LoaderOptions, ManifestLoader } from "../manifest/index.ts";
import type { ManifestFlags } from "./options.ts";

/** Gives each manifest the loader that its project and the flags call for. */
export function manifestLoaders(flags: ManifestFlags, extra: LoaderOptions): (manifest: string) => ManifestLoader {
  const loader = new ManifestLoader({
    includePaths: flags.includepath,
    includeRoot: flags.includeroot,
    features: flags.features,
    ...extra,
  });
  return () => loader;
}
