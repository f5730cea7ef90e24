import { type Command, InvalidArgumentError, Option } from "commander";
import type { InstanceFilter, Relation } from "../../tools/queries/index.ts";
import { type ManifestFlags, withManifestFlags } from "../options.ts";

/** The flags of every command that acts on a running realm. */
export interface LiveFlags {
  readonly name?: string;
  readonly json?: boolean;
}

/** The flags of every read-only command. These commands can also answer from files, with no running realm. */
export interface QueryFlags extends LiveFlags, ManifestFlags {
  readonly realm?: string;
}

export const QUERY_HELP = "a moniker, or any part of one component's moniker or URL";

export function withLiveFlags(command: Command): Command {
  return command
    .option("--name <name>", "the running realm to ask, if there are several (see realm ps)")
    .option("--json", "print one JSON document");
}

export function withQueryFlags(command: Command): Command {
  const realm = command.createOption("--realm <file>", "read this root's files, or builtin:NAME, and run nothing");
  return withManifestFlags(withLiveFlags(command.addOption(realm.conflicts("name"))));
}

export function onlyOption(): Option {
  return new Option("--only <filter>", "running, stopped, ancestor:NAME, descendant:NAME or relative:NAME").argParser(
    parseFilter,
  );
}

function parseFilter(text: string): InstanceFilter {
  if (text === "running" || text === "stopped") return { type: text };
  const [, type, name] = /^(ancestor|descendant|relative)s?:(.+)$/.exec(text) ?? [];
  if (type && name) return { type: type as Relation, name };
  throw new InvalidArgumentError("A filter is running, stopped, ancestor:NAME, descendant:NAME or relative:NAME.");
}
