import { type Command, InvalidArgumentError, Option } from "commander";
import { repeatable, SEVERITY_NAMES, withExample, withManifestFlags } from "../options.ts";
import { parseSeed } from "../running/flags.ts";
import type { TestFlags } from "../testing/run-tests.ts";

/** So that a host timer can hold it. */
const LONGEST_TIMEOUT = 2_000_000;

export function registerTest(realm: Command): void {
  const severity = (flag: string, description: string): Option =>
    new Option(`${flag} <level>`, description).choices(SEVERITY_NAMES).argParser(parseSeverity);
  const command = realm
    .command("test")
    .description("run test components, each in a realm of its own")
    .argument("<manifests...>", "a test component's .cml file, or a folder to find them in")
    .addOption(new Option("--list", "list the cases, and run none").conflicts(["watch", "junit"]))
    .option("--filter <glob>", "only the cases that match, or with a leading -, not those (repeatable)", repeatable)
    .option("--run-disabled", "also run the cases that are disabled")
    .option("--arg <text>", "an argument for each case, after the manifest's (repeatable)", repeatable)
    .option("--parallel <n>", "run up to this many of a suite's cases at once (default: 1)", countUpTo(1000))
    .option("--count <n>", "run each case this many times (default: 1)", countUpTo(100_000))
    .option("--timeout <seconds>", "the real time that each case may take; 0 for no limit (default: 30)", parseTimeout)
    .option("--explore <n>", "also run each suite under this many other orders of messages", countUpTo(1_000_000))
    .option("--seed <n>", "deliver messages in an order drawn from this seed", parseSeed)
    .option("--real-time", "run on the host's clock, and not on virtual time")
    .option("--isolate", "run every program on a thread of its own")
    .addOption(
      severity("--max-severity-logs", "a more severe log record fails the suite (default: the package's, or warn)"),
    )
    .addOption(severity("--min-severity-logs", "ask loggers, through LogSink, for this severity and above"))
    .option("--verbose", "show every case, with its output and log")
    .option("--junit <file>", "also write the results as JUnit XML")
    .option("--json", "print the results as one JSON document")
    .addOption(new Option("--watch", "run again when a manifest or program changes").conflicts("json"))
    .action(async (paths: string[], flags: TestFlags) =>
      (await import("../testing/run-tests.ts")).runTests(paths, flags),
    );
  withExample(
    withManifestFlags(command),
    "realm test meta/echo_test.cml",
    "realm test src --filter '*restart*' --explore 50",
    "realm test . --junit out/results.xml",
  );
}

function countUpTo(most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It is a whole number from 1 to ${most}.`);
  };
}

function parseTimeout(text: string): number {
  if (/^\d*\.?\d+$/.test(text) && Number(text) <= LONGEST_TIMEOUT) return Number(text);
  throw new InvalidArgumentError(`It is a number of seconds, up to ${LONGEST_TIMEOUT}.`);
}

/** Fuchsia's tools write the levels in capitals. */
function parseSeverity(text: string): string {
  if ((SEVERITY_NAMES as readonly string[]).includes(text.toLowerCase())) return text.toLowerCase();
  throw new InvalidArgumentError(`The levels are ${SEVERITY_NAMES.join(", ")}.`);
}
