import { type Command, Option } from "commander";
import { displayPath, printable, renderDiagnostic, UserError } from "../../diagnostics/index.ts";
import { withExample, withManifestFlags } from "../options.ts";
import { ExitCode, print } from "../output.ts";

interface FormatFlags {
  readonly inPlace?: boolean;
  readonly check?: boolean;
  readonly output?: string;
}

export function registerFormat(realm: Command): void {
  const command = realm
    .command("format")
    .description("restyle manifests as cmc format does, keeping their comments")
    .argument("<file...>", "manifests, folders to search for .cml files, or - for standard input")
    .addOption(new Option("-i, --in-place", "rewrite the files").conflicts(["check", "output"]))
    .addOption(new Option("--check", "list the files that would change, and exit 1 if any").conflicts("output"))
    .option("-o, --output <file>", "write to this file")
    .action(format);
  // Formatting follows no includes, but a script can pass every manifest command the same flags.
  withManifestFlags(command);
  withExample(command, "realm format -i meta/echo_server.cml", "realm format --check src");
}

async function format(paths: string[], flags: FormatFlags, command: Command): Promise<void> {
  const { findManifests, formatFile, formatStream, replaceFile } = await import("../../manifest/index.ts");
  const files = findManifests(paths);
  if (flags.output !== undefined && files.length > 1) command.error("error: -o takes the result of one file only");
  if (flags.inPlace && files.includes("-")) command.error("error: -i cannot rewrite standard input");

  for (const file of files) {
    const result = file === "-" ? await formatStream(process.stdin, "<stdin>") : formatFile(file);
    if (!result.ok) {
      fail(renderDiagnostic(result.diagnostic));
    } else if (flags.check) {
      if (!result.changed) continue;
      print(printable(displayPath(file)));
      process.exitCode = ExitCode.FAULT;
    } else if (flags.inPlace) {
      try {
        if (result.changed) replaceFile(file, result.bytes);
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        fail(`error: ${printable(error.message)}`);
      }
    } else if (flags.output === undefined) {
      process.stdout.write(result.bytes);
    } else {
      replaceFile(flags.output, result.bytes);
    }
  }
}

/** One bad file does not keep the others from being formatted. */
function fail(message: string): void {
  console.error(message);
  process.exitCode = ExitCode.FAULT;
}
