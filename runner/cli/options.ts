import { resolve } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { FEATURES, PRESETS, type PresetName } from "../manifest/options.ts";
import { isFolder, nearest } from "../source/index.ts";

/** The flags of every command that reads manifests. */
export interface ManifestFlags {
  readonly includepath?: string[];
  readonly includeroot?: string;
  readonly features?: string[];
  readonly project?: string;
  readonly package?: string;
  readonly preset?: PresetName;
  readonly with?: string[];
}

export const SEVERITY_NAMES = ["trace", "debug", "info", "warn", "error", "fatal"] as const;

/** Commander's parser for a flag that may be repeated. */
export function repeatable(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function parseFeature(name: string, earlier?: string[]): string[] {
  if (FEATURES.includes(name)) return repeatable(name, earlier);
  const near = nearest(name, FEATURES);
  throw new InvalidArgumentError(near ? `Did you mean "${near}"?` : `The features are ${FEATURES.join(", ")}.`);
}

export function withManifestFlags(command: Command): Command {
  return command
    .option("-p, --includepath <dir>", "a folder to search for includes (repeatable)", repeatable)
    .option("-r, --includeroot <dir>", "the folder that an include starting with // is relative to")
    .option("-f, --features <name>", "a restricted manifest feature to allow (repeatable)", parseFeature)
    .option(
      "--with <shard>",
      "a shard or a glob to merge into the root, as product assembly does (repeatable)",
      repeatable,
    )
    .option("--package <name>", "the package to take the root from, if the build puts it in several")
    .addOption(
      new Option("--preset <name>", "what Fuchsia puts above the root; nothing else is then offered").choices(PRESETS),
    )
    .option("--project <file>", "the realm.config.json5 to use (default: the nearest above the manifest)");
}

export interface FidlPathFlag {
  /** Absolute. */
  readonly fidlPath?: string[];
}

function parseFidlPath(folder: string, earlier?: string[]): string[] {
  if (isFolder(folder)) return repeatable(resolve(folder), earlier);
  throw new InvalidArgumentError("It is not a folder.");
}

export function withFidlPath(command: Command): Command {
  return command.option("--fidl-path <dir>", "a folder in which the library a.b is a.b/ (repeatable)", parseFidlPath);
}

export function withExample(command: Command, ...examples: string[]): Command {
  return command.addHelpText("after", `\nExample:\n${examples.map((example) => `  $ ${example}`).join("\n")}`);
}
