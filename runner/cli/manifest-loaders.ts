import { dirname } from "node:path";
import type { Command } from "commander";
import { didYouMean, printable } from "../diagnostics/index.ts";
import { FEATURES, type LoaderOptions, ManifestLoader } from "../manifest/index.ts";
import { findConfigFile, openProject } from "../project/index.ts";
import type { ManifestFlags } from "./options.ts";

/** Gives each manifest the loader that its project and the flags call for. Manifests of one project share it. */
export function manifestLoaders(command: Command, extra: LoaderOptions): (manifest: string) => ManifestLoader {
  const { project, includepath, includeroot, features = [] } = command.opts<ManifestFlags>();
  for (const feature of features.filter((name) => !FEATURES.includes(name))) {
    const help = didYouMean(feature, FEATURES) ?? `the features are ${FEATURES.join(", ")}`;
    command.error(printable(`error: unknown feature "${feature}"; ${help}`));
  }

  const configOf = remembered((folder: string) => project ?? findConfigFile(folder) ?? false);
  const loaderOf = remembered((config: string | false) => {
    const { settings } = openProject(".", { project: config, includepath, includeroot, features });
    const { includePaths, includeRoot } = settings;
    return new ManifestLoader({ includePaths, includeRoot, features: settings.features, ...extra });
  });
  return (manifest) => loaderOf(configOf(dirname(manifest)));
}

function remembered<Key, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const values = new Map<Key, Value>();
  return (key) => {
    const value = values.get(key) ?? compute(key);
    values.set(key, value);
    return value;
  };
}
