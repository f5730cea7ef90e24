import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Command } from "commander";
import { didYouMean, printable } from "../diagnostics/index.ts";
import { FEATURES, type LoaderOptions, ManifestLoader } from "../manifest/index.ts";
import type { ManifestFlags } from "./options.ts";

/** Gives each manifest the loader that its project and the flags call for. Manifests of one project share it. */
export function manifestLoaders(command: Command, extra: LoaderOptions): (manifest: string) => Promise<ManifestLoader> {
  const { project, includepath, includeroot, features = [] } = command.opts<ManifestFlags>();
  for (const feature of features.filter((name) => !FEATURES.includes(name))) {
    const help = didYouMean(feature, FEATURES) ?? `the features are ${FEATURES.join(", ")}`;
    command.error(printable(`error: unknown feature "${feature}"; ${help}`));
  }

  const loaderOf = remembered(async (configFile: string | false) => {
    if (!configFile)
      return new ManifestLoader({ includePaths: includepath, includeRoot: includeroot, features, ...extra });
    // The project layer takes as long to load as one manifest takes to check, so it waits until it is needed.
    const { openProject } = await import("../project/index.ts");
    const { settings } = openProject(".", { project: configFile, includepath, includeroot, features });
    return new ManifestLoader({ ...settings, ...extra });
  });
  const configAbove: (folder: string) => string | false = remembered((folder) => {
    const file = join(folder, "realm.config.json5");
    return existsSync(file) ? file : dirname(folder) !== folder && configAbove(dirname(folder));
  });
  return (manifest) => loaderOf(project ?? configAbove(resolve(dirname(manifest))));
}

function remembered<Key, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const values = new Map<Key, Value>();
  return (key) => {
    const value = values.get(key) ?? compute(key);
    values.set(key, value);
    return value;
  };
}
