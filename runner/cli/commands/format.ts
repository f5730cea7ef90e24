import { type Command, Option } from "commander";
import type { Format } from "../../manifest/index.ts";
import {
  type Diagnostic,
  decodeText,
  displayPath,
  errorAt,
  findFiles,
  printable,
  renderDiagnostic,
  replaceFile,
  startOf,
  UserError,
} from "../../source/index.ts";
import { withExample, withManifestFlags } from "../options.ts";
import { ExitCode, print, printJson } from "../output.ts";

interface FormatFlags {
  readonly inPlace?: boolean;
  readonly check?: boolean;
  readonly output?: string;
  readonly json?: boolean;
}

interface Outcome {
  readonly path: string;
  readonly ok: boolean;
  readonly changed: boolean;
  /** The restyled file, when no flag sends it elsewhere. */
  readonly bytes?: Uint8Array;
  readonly diagnostics: readonly Diagnostic[];
}

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** A language that can be formatted. */
interface Formatter {
  readonly extension: string;
  load(): Promise<Format>;
}

export function registerFormat(realm: Command): void {
  const command = formatCommand(realm, "manifests", {
    extension: ".cml",
    load: async () => (await import("../../manifest/index.ts")).formatManifest,
  }).description("restyle manifests as cmc format does, keeping their comments");
  // Formatting follows no includes, but a script can pass every manifest command the same flags.
  withManifestFlags(command);
  withExample(command, "realm format -i meta/echo_server.cml", "realm format --check src");
}

export function registerFidlFormat(fidl: Command): void {
  const command = formatCommand(fidl, "FIDL files", {
    extension: ".fidl",
    load: async () => (await import("../../fidl/compiler/index.ts")).formatFidl,
  }).description("lay files out as fidl-format does, keeping their comments");
  withExample(command, "realm fidl format -i echo.fidl", "realm fidl format --check fidl");
}

function formatCommand(parent: Command, what: string, formatter: Formatter): Command {
  return parent
    .command("format")
    .argument("<file...>", `${what}, folders to search for ${formatter.extension} files, or - for standard input`)
    .addOption(new Option("-i, --in-place", "rewrite the files").conflicts(["check", "output"]))
    .addOption(new Option("--check", "list the files that would change, and exit 1 if any").conflicts("output"))
    .option("-o, --output <file>", "write to this file")
    .option("--json", "print one JSON document")
    .action((paths: string[], flags: FormatFlags, command: Command) => format(paths, flags, command, formatter));
}

async function format(
  paths: string[],
  flags: FormatFlags,
  command: Command,
  { extension, load }: Formatter,
): Promise<void> {
  const files = [...new Set(findFiles(paths, extension))];
  if (flags.output !== undefined && files.length > 1) command.error("error: -o takes the result of one file only");
  if (flags.inPlace && files.includes("-")) command.error("error: -i cannot rewrite standard input");

  const outcomes: Outcome[] = [];
  // A listener runs only between two files, so a signal leaves no draft behind.
  if (flags.inPlace) for (const signal of SIGNALS) process.once(signal, () => process.kill(process.pid, signal));
  for (const file of files) {
    outcomes.push(await formatOne(file, flags, await load()));
    if (flags.inPlace) await new Promise(setImmediate);
  }
  if (outcomes.some(({ ok, changed }) => !ok || (flags.check && changed))) process.exitCode = ExitCode.FAULT;

  if (flags.json) {
    printJson({ files: outcomes.map(({ bytes, ...rest }) => ({ ...rest, text: bytes && decodeText(bytes).text })) });
    return;
  }
  for (const { path, changed, bytes, diagnostics } of outcomes) {
    for (const diagnostic of diagnostics) console.error(renderDiagnostic(diagnostic));
    if (bytes) process.stdout.write(bytes);
    if (flags.check && changed) print(printable(displayPath(path)));
  }
}

/** Returns an error and does not throw it, so that the other files are still formatted. */
async function formatOne(path: string, { inPlace, check, output }: FormatFlags, restyle: Format): Promise<Outcome> {
  const { formatFile, formatStream } = await import("../../manifest/index.ts");
  const failed = (diagnostic: Diagnostic): Outcome => ({ path, ok: false, changed: false, diagnostics: [diagnostic] });
  const result = path === "-" ? await formatStream(process.stdin, "<stdin>", restyle) : formatFile(path, restyle);
  if (!result.ok) return failed(result.diagnostic);

  const { changed, bytes } = result;
  const target = inPlace && changed ? path : output;
  try {
    if (target !== undefined) replaceFile(target, bytes);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return failed(errorAt(startOf(path), "unwritable", error.message));
  }
  const isPrinted = !inPlace && !check && output === undefined;
  return { path, ok: true, changed, diagnostics: [], ...(isPrinted && { bytes }) };
}
