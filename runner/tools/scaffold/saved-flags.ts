import { resolve } from "node:path";
import { UserError } from "../../source/index.ts";
import type { ProjectOptions } from "../../workspace/index.ts";
import type { ConfigText } from "./config-text.ts";

/** Saves the flags that loading `root` took, so that later commands need none. Returns the keys that changed. */
export function saveFlags(config: ConfigText, flags: ProjectOptions, root: string): string[] {
  const saved: string[] = [];
  const asGiven = (value: string): string => value;
  const asSaved = (path: string): string => config.pathTo(resolve(config.folder, path));
  const pathOf = (path: string): string => config.pathTo(resolve(path));

  function saveList(place: readonly [string, ...string[]], values: readonly string[] = [], normalize = asGiven): void {
    const present = config.stringsAt(place).map(normalize);
    const added = [...new Set(values)].filter((value) => !present.includes(value));
    if (added.length === 0) return;
    config.addItems(place, added);
    saved.push(place[0]);
  }

  function saveValue(place: readonly [string, ...string[]], value: string | undefined, normalize = asGiven): void {
    if (value === undefined || config.stringsAt(place).map(normalize).includes(value)) return;
    config.set(place, value);
    saved.push(place[0]);
  }

  saveList(["includePaths"], flags.includepath?.map(pathOf), asSaved);
  saveValue(["includeRoot"], flags.includeroot && pathOf(flags.includeroot), asSaved);
  saveList(["fidlPaths"], flags.fidlPaths?.map(pathOf), asSaved);
  saveList(["features"], flags.features);
  if (typeof flags.preset === "string") {
    const [shared] = config.at(["preset"])?.kind === "string" ? config.stringsAt(["preset"]) : [];
    if (shared === undefined) saveValue(["preset", config.pathTo(root)], flags.preset);
    else if (shared !== flags.preset) {
      const remedy = `write preset: { "${config.pathTo(root)}": "${flags.preset}" }, with a key for each root`;
      throw new UserError(`nothing was written, since the config gives every root the preset ${shared}; ${remedy}`);
    }
  }
  saveValue(["package"], flags.package);
  // Under the manifest and not under "/", which would merge them into every other root of the project too.
  saveList(["shards", config.pathTo(root)], flags.with?.map(pathOf), asSaved);
  return saved;
}
