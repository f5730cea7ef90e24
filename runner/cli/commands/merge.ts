import { resolve } from "node:path";
import type { Command } from "commander";
import { displayPath, readSource, renderDiagnostic, replaceFile, UserError } from "../../source/index.ts";
import { withExample } from "../options.ts";
import { print } from "../output.ts";

export function registerMerge(realm: Command): void {
  const command = realm
    .command("merge")
    .description("merge manifests and shards into one, as cmc merge does, and print it as JSON")
    .argument("[file...]", "the manifests and shards; includes are kept, and not followed")
    .option("-o, --output <file>", "write to this file")
    .option("--fromfile <file>", "also merge the files that this one lists, one on each line")
    .option("--json", "print a failure as JSON too")
    .action(merge);
  withExample(command, "realm merge meta/core.cml meta/app.core_shard.cml -o core.merged.cml");
}

async function merge(files: string[], flags: { output?: string; fromfile?: string }, command: Command): Promise<void> {
  const paths = [...files, ...(flags.fromfile === undefined ? [] : linesOf(flags.fromfile))];
  if (paths.length === 0) command.error("error: name at least one file to merge");
  const { mergeFiles, toExactJson } = await import("../../manifest/index.ts");
  const { document, diagnostics } = mergeFiles(paths.map((path) => resolve(path)));
  if (!document) throw new UserError(diagnostics);
  for (const warning of diagnostics) console.error(renderDiagnostic(warning));
  if (flags.output === undefined) print(toExactJson(document));
  else replaceFile(flags.output, `${toExactJson(document)}\n`);
}

function linesOf(path: string): string[] {
  const file = readSource(path);
  if (!file.ok) throw new UserError(`${displayPath(path)} ${file.reason}`);
  return file.source.text.split(/[\r\n]+/).flatMap((line) => line.trim() || []);
}
