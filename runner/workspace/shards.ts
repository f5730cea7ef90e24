// The shards that product assembly merges into a manifest such as `core.cml`, which is never compiled alone.
import { resolve } from "node:path";
import picomatch from "picomatch";
import { isShard, type ManifestLoader } from "../manifest/index.ts";
import {
  type Diagnostic,
  displayPath,
  errorAt,
  type Location,
  portablePath,
  readSource,
  UserError,
} from "../source/index.ts";
import { type FolderIndexes, isFile } from "./folder-index.ts";

export interface ShardPattern {
  /** A path or a glob, as it was written. */
  readonly glob: string;
  /** What it is relative to. */
  readonly folder: string;
  readonly origin: Location;
}

/** Throws `UserError` if a pattern matches no file. */
export function expandShards(patterns: readonly ShardPattern[], indexes: FolderIndexes): string[] {
  const paths = patterns.flatMap(({ glob, folder, origin }) => {
    if (isFile(resolve(folder, glob))) return resolve(folder, glob);
    const { base, glob: rest } = picomatch.scan(glob);
    const top = resolve(folder, base);
    const isMatch = rest === "" ? undefined : picomatch(rest);
    const matches = isMatch ? manifestsUnder(top, indexes).filter((path) => isMatch(portablePath(top, path))) : [];
    if (matches.length > 0) return matches.sort();
    const message = `no shard matches "${glob}" in ${displayPath(folder)}`;
    throw new UserError(origin.file === "(options)" ? message : [errorAt(origin, "shard-not-found", message)]);
  });
  return [...new Set(paths)];
}

/** If all that is wrong with a manifest is names that it does not declare, says that a shard may declare them. */
export function withShardAdvice(
  diagnostics: readonly Diagnostic[],
  { loader, indexes, scope }: { loader: ManifestLoader; indexes: FolderIndexes; scope: string },
): readonly Diagnostic[] {
  if (!diagnostics.every(({ severity, code }) => severity !== "error" || code === "undeclared")) return diagnostics;
  let shards: { path: string; text: string }[] | undefined;
  const declaring = (name: string): string[] => {
    shards ??= manifestsUnder(scope, indexes)
      .filter(isShard)
      .map((path) => ({ path, file: readSource(path) }))
      .map(({ path, file }) => ({ path, text: file.ok ? file.source.text : "" }));
    const declares = (path: string): boolean => {
      const { children = [], collections = [], environments = [] } = loader.merge(path).document ?? {};
      return [...children, ...collections, ...environments].some((each) => each.name === name);
    };
    return shards
      .filter(({ path, text }) => text.includes(name) && declares(path))
      .map(({ path }) => displayPath(path));
  };
  return diagnostics.map((diagnostic) => {
    const [, name] = /"#([^"/]+)/.exec(diagnostic.message) ?? [];
    // A near miss is more likely a typo.
    if (name === undefined || !diagnostic.help?.startsWith("declare it")) return diagnostic;
    const found = declaring(name).sort();
    const remedy = `pass --with ${found[0] ?? "SHARD"}, or for a child list the shard under "shards" in the config`;
    const help =
      found.length > 0
        ? `${found.slice(0, 3).join(" or ")} declares it; if the build merges that in, ${remedy}`
        : `if the build merges it in from a shard, ${remedy}; otherwise ${diagnostic.help}`;
    return { ...diagnostic, help };
  });
}

function manifestsUnder(folder: string, indexes: FolderIndexes): string[] {
  return [...indexes.of(folder).manifests.values()].flat();
}
