// Opens a project: reads its config file, and then the options of the command or the test on top of it.
import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { ErrorObject } from "ajv";
import { validators } from "../../generated/schemas/config.js";
import { parseJson5 } from "../manifest/index.ts";
import { displayPath, errorAt, isWithin, readSource, startOf, UserError } from "../source/index.ts";
import { describeFault, faultsOf, labelOf, type SchemaPart } from "../source/schema.ts";
import { builtinName } from "./builtins.ts";
import { CONFIG_FILE_NAME, findConfigFile } from "./find-config.ts";
import { isFile } from "./folder-index.ts";
import { packageFolder } from "./manifest-finder.ts";
import { Project } from "./project.ts";
import { Reusable } from "./reuse.ts";
import { readSettings, SETTINGS_KEYS, type Settings, type SettingsInput, type SettingsSource } from "./settings.ts";
import { findRoot, findWorkspace, foldersUpFrom } from "./workspace.ts";

/** The command line's flags, or a test's options. They add to the config file. Paths are from the working directory. */
export interface ProjectOptions extends SettingsInput {
  /** The config file, or `false` for none. Default: the nearest above the start. */
  readonly project?: string | false | undefined;
  /** `includePaths` as `cmc` spells it. If both are given, these are searched second. */
  readonly includepath?: readonly string[] | undefined;
  /** `includeRoot` as `cmc` spells it. If both are given, they must name the same folder. */
  readonly includeroot?: string | undefined;
  /** Shards or globs to merge into the root, as `--with` names them. */
  readonly with?: readonly string[] | undefined;
  /**
   * Reuses unchanged settings and manifests from earlier projects, even if a new file now shadows an include.
   * Default: false.
   */
  readonly reuseManifests?: boolean;
}

/**
 * The project of a manifest or a folder; for `builtin:NAME`, that of the working directory.
 * Throws `UserError` with every mistake in its settings.
 */
export function openProject(start: string, options: ProjectOptions = {}): Project {
  const path = resolve(builtinName(start) === undefined ? start : ".");
  const { reuseManifests } = options;
  const found = reuseManifests ? reuse(path, options) : survey(path, options);
  const givenWith = (options.with ?? []).map((glob) => ({ glob, folder: process.cwd(), origin: startOf("(options)") }));
  return new Project({ ...found, reuseManifests, givenWith });
}

/** A project's settings and its workspace. */
interface Survey extends Pick<Project, "folder" | "configFile" | "configPath" | "settings" | "workspace"> {
  /** The config files that were read, the folders that were searched, and the paths that had to exist. */
  readonly paths: readonly string[];
}

const surveys = new Reusable<Survey>();

function reuse(path: string, options: ProjectOptions): Survey {
  const given = [...SETTINGS_KEYS, "project", "includepath", "includeroot"] as const;
  const inputs = [path, process.cwd(), process.env.FUCHSIA_SDK, given.map((key) => options[key])];
  return surveys.get(
    inputs,
    () => survey(path, options),
    ({ paths }) => paths,
  );
}

function survey(path: string, options: ProjectOptions): Survey {
  const isManifest = path.endsWith(".cml") || isFile(path);
  const near = isManifest ? dirname(path) : path;
  const named = typeof options.project === "string" ? resolve(options.project) : undefined;
  const configFile = options.project === false ? undefined : (named ?? findConfigFile(near));
  const folder = configFile === undefined ? (isManifest ? packageFolder(path) : path) : dirname(configFile);
  const outer = configFile === undefined || named ? [] : configFilesAbove(folder);
  const stored =
    configFile === undefined ? undefined : readConfigFile(configFile, outer.reduceRight(inherit, undefined));
  const settings = readOptions(options, stored);
  const workspace = findWorkspace(
    findRoot(near),
    [folder, ...outer.map((file) => dirname(file))],
    configFile !== undefined,
    settings,
  );
  const resources = [...settings.resources.values()].flatMap((files) => [...files].map(([, onHost]) => onHost));
  const paths = [...foldersUpFrom(near), configFile ?? [], outer, workspace.sdk?.path ?? [], resources].flat();
  const configPath = configFile ?? join(isWithin(near, ".") ? resolve() : folder, CONFIG_FILE_NAME);
  return { folder, configFile, configPath, settings, workspace, paths };
}

/** Throws `UserError` if there is nothing at `path`. */
export function requireExists(path: string): void {
  if (!existsSync(path)) throw new UserError(`${displayPath(resolve(path))} does not exist`);
}

/** From the nearest. */
function configFilesAbove(folder: string): string[] {
  const file = dirname(folder) === folder ? undefined : findConfigFile(dirname(folder));
  return file === undefined ? [] : [file, ...configFilesAbove(dirname(file))];
}

/** A config in a subfolder must not hide where the one above it searches. A faulty one above is not its concern. */
function inherit(earlier: Partial<Settings> | undefined, file: string): Partial<Settings> | undefined {
  try {
    const { includePaths, includeRoot, sdk, fidlPaths } = readConfigFile(file, earlier);
    return { includePaths, includeRoot, sdk, fidlPaths };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return earlier;
  }
}

function readConfigFile(file: string, earlier: Partial<Settings> | undefined): Settings {
  const read = readSource(file);
  if (!read.ok) throw new UserError([errorAt(startOf(file), "unreadable", `${displayPath(file)} ${read.reason}`)]);
  const json = parseJson5(read.source);
  if (!json.ok) throw new UserError([json.diagnostic]);

  const diagnostics = json.repeatedKeys.map(({ key, first, repeat }) =>
    errorAt(repeat, "invalid-config", `the key "${key}" is repeated`, `it is first given on line ${first.line}`),
  );
  const settings = checkAndRead(
    json.value,
    {
      folder: dirname(file),
      locate: (path, part) => (part === "key" ? json.root.down(path).locateKey() : json.root.down(path).locate()),
      report: (location, message, help) => diagnostics.push(errorAt(location, "invalid-config", message, help)),
    },
    earlier,
  );
  if (diagnostics.length === 0) return settings;
  throw new UserError(diagnostics.sort((a, b) => a.line - b.line || a.column - b.column));
}

function readOptions(options: ProjectOptions, stored: Settings | undefined): Settings {
  const mistakes: string[] = [];
  const source: SettingsSource = {
    folder: process.cwd(),
    locate: () => startOf("(options)"),
    report: (_, message, help) => mistakes.push(help ? `${message}; ${help}` : message),
  };
  const { includepath, includeroot, includeRoot } = options;
  const flags = checkAndRead({ includePaths: includepath, includeRoot: includeroot }, source, stored);
  const settings = checkAndRead(Object.fromEntries(SETTINGS_KEYS.map((key) => [key, options[key]])), source, flags);
  if (includeroot && settings.includeRoot !== flags.includeRoot)
    mistakes.push(
      `includeRoot is "${includeRoot}" but includeroot is "${includeroot}"; they are one option, so give one`,
    );
  if (mistakes.length === 0) return settings;
  throw new UserError(mistakes.join("\n"));
}

/** Reports what the schema refuses, and still reads the keys that it passes, so that their mistakes are found too. */
function checkAndRead(document: unknown, source: SettingsSource, earlier?: Partial<Settings>): Settings {
  const input: Record<string, unknown> = { ...(document as object) };
  validators.config(document);
  for (const fault of faultsOf(validators.config.errors?.filter(isMistake))) {
    const { message, help } = describeFault(fault, (path) => labelOf(path) || "the config");
    const part = fault.keyword === "additionalProperties" ? "key" : undefined;
    source.report(source.locate(fault.path, part), message, help);
    delete input[fault.path[0] ?? ""];
  }
  return readSettings(input, source, earlier);
}

/** JSON Schema knows neither `undefined`, which counts as absent, nor `bigint`, which is a number. */
function isMistake({ data, parentSchema }: ErrorObject): boolean {
  return typeof data === "bigint" ? !(parentSchema as SchemaPart).type?.includes("number") : data !== undefined;
}
