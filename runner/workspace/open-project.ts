import { dirname, resolve } from "node:path";
import { type Diagnostic, startOf, UserError } from "../source/index.ts";
import { builtinName } from "./builtins.ts";
import { readConfigFile } from "./config-file.ts";
import { findConfigFile } from "./find-config.ts";
import { isFile } from "./folder-index.ts";
import { packageFolder } from "./manifest-finder.ts";
import { Project } from "./project.ts";
import { readSettings } from "./read-settings.ts";
import { Setting } from "./setting.ts";
import { mergeSettings, NO_SETTINGS, type Settings, type SettingsInput } from "./settings.ts";

/** The command line's flags, and what a test adds. All add to the config file; paths are from the working directory. */
export interface ProjectOptions extends Pick<SettingsInput, "features" | "urls" | "programs" | "parent" | "config"> {
  /** The config file, or `false` for none. Default: the nearest above the start. */
  readonly project?: string | false | undefined;
  readonly includepath?: readonly string[] | undefined;
  readonly includeroot?: string | undefined;
  /** Reuse what earlier projects loaded from files that are unchanged. It misses a new file that hides an include. Default: false. */
  readonly reuseManifests?: boolean;
}

/**
 * The project of a manifest or a folder; for `builtin:NAME`, that of the working directory.
 * Throws `UserError` if its settings are at fault.
 */
export function openProject(start: string, options: ProjectOptions = {}): Project {
  const path = resolve(builtinName(start) === undefined ? start : ".");
  const isManifest = path.endsWith(".cml") || isFile(path);
  const named = typeof options.project === "string" ? resolve(options.project) : undefined;
  const configFile =
    options.project === false ? undefined : (named ?? findConfigFile(isManifest ? dirname(path) : path));
  const folder = configFile === undefined ? (isManifest ? packageFolder(path) : path) : dirname(configFile);
  const stored = configFile === undefined ? NO_SETTINGS : readConfigFile(configFile);
  return new Project(folder, configFile, mergeSettings(stored, readOptions(options)), options.reuseManifests);
}

function readOptions({ includepath, includeroot, features, urls, programs, parent, config }: ProjectOptions): Settings {
  const diagnostics: Diagnostic[] = [];
  const input = { includePaths: includepath, includeRoot: includeroot, features, urls, programs, parent, config };
  const settings = readSettings(new Setting(input, { diagnostics, locate: () => startOf("(options)") }), process.cwd());
  if (diagnostics.length === 0) return settings;
  throw new UserError(diagnostics.map(({ message, help }) => (help ? `${message}; ${help}` : message)).join("\n"));
}
