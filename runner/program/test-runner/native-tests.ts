// Fuchsia's runners of native tests: how each kind of executable lists its cases, runs one, and says how that went.
import { filesOf, MemoryDirectory } from "../../io/index.ts";
import { type Controller, type Exit, isAtLeast, type LogEntry, type StartInfo } from "../../manager/index.ts";
import { UserError } from "../../source/index.ts";
import type { Invocation } from "../elf/start/startup-handles.ts";
import { argumentsOf } from "../runners/elf-program.ts";
import type { TestFramework } from "../runners/find-executable.ts";
import { describeExit } from "./module-tests.ts";
import { SocketWriter } from "./socket-writer.ts";
import type { CaseOptions, CaseRun, TestCase, TestProgram, Verdict } from "./test-program.ts";
import { launchCase, type TestRunner } from "./test-runner.ts";

/** What a run of the executable left behind. */
interface Outcome {
  readonly exit: Exit;
  /** What it wrote to `RESULT_FILE`, if that is JSON. */
  readonly result: GtestResult | undefined;
}

/** One run of the executable. */
interface Command {
  /** Before the manifest's. */
  readonly args: readonly string[];
  readonly environ?: readonly string[];
}

interface Framework {
  /** `run` gives the lines of standard output, and throws `UserError` unless the executable exits with 0. */
  list(run: (args: string[]) => Promise<Outcome & { readonly lines: readonly string[] }>): Promise<TestCase[]>;
  commandFor(testCase: TestCase): Command;
  /** A string is why it failed. */
  verdictOf(outcome: Outcome): Verdict | { readonly failure: string };
  /** The flags that only the runner may pass. */
  readonly reserved?: RegExp;
  /** Lines of standard output that only repeat the verdict. */
  readonly banner?: RegExp;
}

interface GtestResult {
  readonly testsuites?: readonly {
    readonly name: string;
    readonly testsuite?: readonly { name: string; status?: string; result?: string; failures?: unknown[] }[];
  }[];
}

const [DATA_FOLDER, RESULT_FILE] = ["/test_data", "result.json"];
const RUST_PASSED = 50;

const passesWith =
  (...codes: number[]): Framework["verdictOf"] =>
  ({ exit }) =>
    exit.cause === "exited" && codes.includes(exit.code) ? "passed" : { failure: describeExit(exit) };

const ELF_TEST: Framework = {
  list: async () => [{ name: "main", enabled: true }],
  commandFor: () => ({ args: [] }),
  verdictOf: passesWith(0),
};

const RUST_TEST: Framework = {
  async list(run) {
    const names = async (...more: string[]): Promise<string[]> =>
      (await run(["-Z", "unstable-options", "--list", ...more])).lines.flatMap(
        (line) => /^(.*): test$/.exec(line)?.[1] ?? [],
      );
    const [all, ignored] = [await names(), new Set(await names("--ignored"))];
    return all.map((name) => ({ name, enabled: !ignored.has(name) }));
  },
  commandFor: ({ name }) => ({ args: ["--nocapture"], environ: [`__RUST_TEST_INVOKE=${name}`] }),
  verdictOf: passesWith(0, RUST_PASSED),
  reserved: /^--(nocapture|list)$/,
};

/** The zxtest of 2021 writes no JSON, so it is read from its output and its exit code. */
function gtest(prefix: "gtest" | "gunit", mayWriteNoJson = false): Framework {
  const output = `--${prefix}_output=json:${DATA_FOLDER}/${RESULT_FILE}`;
  const casesIn = ({ testsuites = [] }: GtestResult) =>
    testsuites.flatMap(({ name, testsuite = [] }) =>
      testsuite.map((each) => ({ ...each, name: `${name}.${each.name}` })),
    );
  let writesJson = true;
  return {
    async list(run) {
      const { result, lines } = await run([`--${prefix}_list_tests`, output]);
      writesJson = result !== undefined;
      if (!result && !mayWriteNoJson)
        throw new UserError(`it wrote no list for ${output}: is it a ${prefix} executable?`);
      const names = result ? casesIn(result).map(({ name }) => name) : namesInListing(lines);
      return names.map((name) => ({ name, enabled: !name.includes("DISABLED_") }));
    },
    commandFor: ({ name, enabled }) => ({
      args: [
        `--${prefix}_filter=${name}`,
        ...(writesJson ? [output] : []),
        ...(enabled ? [] : [`--${prefix}_also_run_disabled_tests`]),
      ],
    }),
    verdictOf(outcome) {
      const { exit, result } = outcome;
      if (!writesJson) return passesWith(0)(outcome);
      const [only, ...others] = result ? casesIn(result) : [];
      if (!result) return { failure: `${describeExit(exit)}, and wrote no result` };
      if (!only || others.length > 0)
        return { failure: `its result has ${only ? others.length + 1 : 0} cases, not one` };
      if (only.failures?.length) return "failed";
      if (exit.cause !== "exited" || (exit.code !== 0 && exit.code !== 1)) return { failure: describeExit(exit) };
      return only.status === "NOTRUN" || only.result === "SKIPPED" ? "skipped" : "passed";
    },
    reserved: new RegExp(`^--${prefix}_(filter|output|also_run_disabled_tests|list_tests|repeat)(=|$)`),
    banner:
      /^(\[(={10}|-{10}| RUN {6}| {2}PASSED {2}| {2}FAILED {2}| {2}SKIPPED | {7}OK )\]|Note: Google Test filter| +--gtest_\w+ = | ?1 FAILED TEST| {2}YOU HAVE 1 DISABLED TEST)/,
  };
}

/** A line for each suite, and under it an indented one for each case. */
function namesInListing(lines: readonly string[]): string[] {
  let suite = "";
  return lines.flatMap((line) => {
    if (line.startsWith("  ")) return suite + line.trim();
    suite = line;
    return [];
  });
}

const FRAMEWORKS: Readonly<Record<TestFramework, () => Framework>> = {
  elf_test: () => ELF_TEST,
  rust_test: () => RUST_TEST,
  gtest: () => gtest("gtest"),
  gunit: () => gtest("gunit"),
  zxtest: () => gtest("gtest", true),
};

export type StartExecutable = (info: StartInfo, invocation: Invocation) => Controller;

export class NativeTests implements TestProgram {
  readonly #framework: Framework;
  readonly #runner: TestRunner;
  readonly #info: StartInfo;
  readonly #start: StartExecutable;

  constructor(framework: TestFramework, runner: TestRunner, info: StartInfo, start: StartExecutable) {
    this.#framework = FRAMEWORKS[framework]();
    this.#runner = runner;
    this.#info = info;
    this.#start = start;
  }

  list(): Promise<readonly TestCase[]> {
    return this.#framework.list(async (args) => {
      const [lines, errors]: [string[], string[]] = [[], []];
      const outcome = await this.#launch({ args }, (fd, line) => (fd === 1 ? lines : errors).push(line)).outcome;
      const { exit } = outcome;
      if (exit.cause === "exited" && exit.code === 0) return { ...outcome, lines };
      if (exit.diagnostics)
        this.#info.log({
          severity: "error",
          tags: ["runner"],
          message: describeExit(exit),
          diagnostics: exit.diagnostics,
        });
      const why = exit.cause === "failed-to-start" ? describeExit(exit) : `it ended with code ${exit.code}`;
      throw new UserError([why, ...errors].join("\n"));
    });
  }

  run(testCase: TestCase, options: CaseOptions): CaseRun {
    const { reserved, banner, commandFor, verdictOf } = this.#framework;
    const writers = { 1: new SocketWriter(options.stdout), 2: new SocketWriter(options.stderr) };
    const finish = async (verdict: ReturnType<Framework["verdictOf"]>, isExplained = false): Promise<Verdict> => {
      if (typeof verdict === "object" && !isExplained) writers[2].write(`${verdict.failure}\n`);
      await Promise.all([writers[1].end(), writers[2].end()]);
      return typeof verdict === "object" ? "failed" : verdict;
    };
    const refused = options.args.find((arg) => reserved?.test(arg));
    if (refused) return { verdict: finish({ failure: `only the test runner may pass ${refused}` }), stop() {} };

    const command = commandFor(testCase);
    const args = [...command.args, ...argumentsOf(this.#info.program), ...options.args];
    let isAfterBanner = false;
    const { outcome, stop } = this.#launch({ ...command, args }, (fd, line) => {
      if (fd === 1) isAfterBanner = line === "" ? isAfterBanner : (banner?.test(line) ?? false);
      if (fd === 2 || !isAfterBanner) writers[fd].write(`${line}\n`);
    });
    // A crash has written its own message.
    return { verdict: outcome.then((how) => finish(verdictOf(how), how.exit.cause === "crashed")), stop };
  }

  #launch(command: Command, print: (fd: 1 | 2, line: string) => void): { outcome: Promise<Outcome>; stop(): void } {
    const { zx } = this.#runner;
    const data = new MemoryDirectory(() => zx.utc());
    const directories = this.#framework.banner ? { [DATA_FOLDER]: data } : {};
    const log = (entry: LogEntry): void => {
      const [tag = "crash"] = entry.tags;
      if (tag === "crash") print(isAtLeast(entry.severity, "warn") ? 2 : 1, entry.message);
      else this.#info.log(entry);
    };
    const { exit, stop } = launchCase(this.#runner, (info) => this.#start(info, { ...command, directories }), { log });
    const read = (): Promise<GtestResult | undefined> =>
      filesOf(zx, data)
        .readText(RESULT_FILE)
        .then(JSON.parse)
        .catch(() => undefined);
    return { outcome: exit.then(async (how) => ({ exit: how, result: await read() })), stop };
  }
}
