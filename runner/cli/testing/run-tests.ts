import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { displayPath, printable, UserError } from "../../source/index.ts";
import type { BatchEvent } from "../../testing/suites/batch.ts";
import type { SuiteResult } from "../../testing/suites/results.ts";
import { listSuite, runSuite } from "../../testing/suites/run-suite.ts";
import type { SuiteOptions } from "../../testing/suites/suite-options.ts";
import type { ManifestFlags } from "../options.ts";
import { ExitCode, print, printAnswer, printJson } from "../output.ts";
import { firstChange } from "../running/file-watcher.ts";
import { INTERRUPTED } from "../running/process.ts";
import { inline } from "../style.ts";
import { junitXml } from "./junit.ts";
import { indented, Reporter } from "./reporter.ts";
import { Supervisor } from "./supervisor.ts";

export interface TestFlags extends ManifestFlags, Omit<SuiteOptions, "time" | "args"> {
  readonly list?: boolean;
  readonly realTime?: boolean;
  readonly arg?: string[];
  readonly junit?: string;
  readonly json?: boolean;
  readonly watch?: boolean;
  readonly verbose?: boolean;
}

export async function runTests(paths: readonly string[], flags: TestFlags): Promise<void> {
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, interrupt);
  if (flags.watch) return runOnEachChange(paths, flags);
  const ok = await (flags.list ? list(paths, flags) : runAll(paths, flags, new Set()));
  process.exitCode = ok ? ExitCode.OK : ExitCode.FAULT;
}

/** An `exit` listener then ends the process that runs the realms, even if it is in a loop. */
function interrupt(): never {
  // The line of progress stays, since it names the case that was running.
  if (process.stdout.isTTY) print("");
  process.exit(INTERRUPTED);
}

function optionsOf({ realTime, arg, ...flags }: TestFlags): SuiteOptions {
  return { ...flags, time: realTime ? "real" : "virtual", args: arg };
}

/** Adds the files that the run reads to `files`. */
async function runAll(paths: readonly string[], flags: TestFlags, files: Set<string>): Promise<boolean> {
  using supervisor = new Supervisor(flags);
  const reporter = flags.json ? undefined : new Reporter(flags.verbose ?? false);
  const suites: SuiteResult[] = [];
  for (const manifest of await supervisor.find(paths)) {
    files.add(manifest).add(dirname(manifest));
    const showProgress = reporter?.follow(manifest);
    const onEvent = (event: BatchEvent): void => {
      if (event.type === "files") for (const file of event.files) files.add(file);
      showProgress?.(event);
    };
    const result = await runSuite(manifest, optionsOf(flags), supervisor.runBatch, onEvent);
    suites.push(result);
    reporter?.suiteEnded(result);
  }
  const ok = suites.every((suite) => suite.ok) && suites.some(({ cases }) => cases.length > 0);
  if (reporter) reporter.runEnded(suites);
  else printJson({ ok, suites });
  if (!ok && suites.every((suite) => suite.ok)) printNoMatch(flags);
  if (flags.junit !== undefined) writeReport(flags.junit, junitXml(suites));
  return ok;
}

async function list(paths: readonly string[], flags: TestFlags): Promise<boolean> {
  using supervisor = new Supervisor(flags);
  const suites = [];
  for (const manifest of await supervisor.find(paths)) {
    const { names, errors } = await listSuite(manifest, optionsOf(flags), supervisor.runBatch);
    suites.push({ manifest, cases: names.map((name) => ({ name })), errors });
    for (const error of errors) print(`error: ${inline(displayPath(manifest))}\n${indented(error)}`, process.stderr);
  }
  const hasErrors = suites.some(({ errors }) => errors.length > 0);
  const ok = !hasErrors && suites.some(({ cases }) => cases.length > 0);
  const lines = suites.flatMap(({ manifest, cases }) =>
    cases.length === 0 ? [] : [inline(displayPath(manifest)), ...cases.map(({ name }) => `  ${inline(name)}`)],
  );
  printAnswer(flags, { ok, suites }, () => lines);
  if (!ok && !hasErrors) printNoMatch(flags);
  return ok;
}

function printNoMatch({ filter = [] }: TestFlags): void {
  const globs = filter.map((glob) => `"${inline(glob)}"`).join(", ");
  print(`error: no case matches ${globs}; a glob is matched against the whole name, so try *text*`, process.stderr);
}

function writeReport(file: string, text: string): void {
  try {
    mkdirSync(dirname(resolve(file)), { recursive: true });
    writeFileSync(file, text);
  } catch (error) {
    throw new UserError(`cannot write ${displayPath(resolve(file))}: ${(error as Error).message}`);
  }
}

async function runOnEachChange(paths: readonly string[], flags: TestFlags): Promise<never> {
  for (;;) {
    const files = new Set(paths.map((path) => resolve(path)));
    const watcher = firstChange(() => files);
    await runAll(paths, flags, files).catch((error: unknown) => {
      if (!(error instanceof UserError)) throw error;
      print(printable(error.message), process.stderr);
    });
    print("\nwaiting for a change", process.stderr);
    const changed = await watcher.changed;
    watcher.stop();
    print(`${inline(displayPath(changed))} changed: running again\n`, process.stderr);
  }
}
