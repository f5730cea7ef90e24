import { type Command, Option } from "commander";
import { withCommas } from "../../source/index.ts";
import type { ItemOf, LogLine } from "../../tools/control/index.ts";
import { repeatable, withExample } from "../options.ts";
import { ExitCode, print, printJson } from "../output.ts";
import { type LiveFlags, withLiveFlags } from "../querying/flags.ts";
import type { Colour } from "../style.ts";

type Severity = LogLine["severity"];

interface LogFlags extends LiveFlags {
  readonly follow?: boolean;
  readonly moniker?: string[];
  readonly tag?: string[];
  readonly severity?: Severity;
  readonly setSeverity?: string[];
}

const COLOURS: Readonly<Record<Severity, Colour | undefined>> = {
  trace: "dim",
  debug: "dim",
  info: undefined,
  warn: "yellow",
  error: "red",
  fatal: "red",
};

export function registerLog(realm: Command): void {
  const command = realm
    .command("log")
    .description("print a running realm's log")
    .option("--follow", "go on printing until the realm ends; with --json, one document a line")
    .option("--moniker <query>", "only this component, or those that the query matches (repeatable)", repeatable)
    .addOption(new Option("--severity <level>", "only this severity and above").choices(Object.keys(COLOURS)))
    .option("--tag <tag>", "only records with this tag (repeatable)", repeatable)
    .option(
      "--set-severity <selector>",
      "first ask loggers for a severity and above, as in server#debug (repeatable)",
      repeatable,
    )
    .action(log);
  withExample(withLiveFlags(command), "realm log --moniker echo_client", "realm log --follow --severity warn");
}

async function log(flags: LogFlags): Promise<void> {
  const [{ act }, { paint }] = await Promise.all([import("../querying/ask.ts"), import("../style.ts")]);
  const { follow, json, moniker: monikers, tag: tags, severity } = flags;
  const whole = { dropped: 0, records: [] as object[] };
  const asData = ({ line: _, source, ...record }: LogLine): object => ({ ...record, ...source });
  const asText = (record: LogLine): string => {
    if (json) return JSON.stringify(asData(record));
    const colour = COLOURS[record.severity];
    return colour ? paint(colour, record.line) : record.line;
  };

  const onItem = async ({ dropped, records }: ItemOf<"log">): Promise<void> => {
    if (json && !follow) {
      whole.dropped += dropped;
      whole.records.push(...records.map(asData));
      return;
    }
    if (dropped > 0 && json) print(JSON.stringify({ dropped }));
    else if (dropped > 0)
      console.error(`note: ${withCommas(dropped)} records were dropped here, since the buffer was full`);
    if (records.length === 0) return;
    const failure = await new Promise((written) =>
      process.stdout.write(`${records.map(asText).join("\n")}\n`, written),
    );
    // The reader has closed the pipe, as in `realm log --follow | head`.
    if (failure) process.exit(ExitCode.OK);
  };
  await act(flags, "log", { follow, monikers, tags, severity, interests: flags.setSeverity }, { onItem });
  if (json && !follow) printJson(whole);
}
