import {
  CaseIterator,
  CaseListener,
  Status as CaseStatus,
  type Invocation,
  RunListener,
  type RunOptions,
  Suite,
} from "../../../generated/fidl/fuchsia.test.ts";
import { bind, createEndpoints, onClosed, type ProxyOf, refuse, serve } from "../../fidl/bindings/index.ts";
import { type Channel, Limits, Status, type Zx } from "../../kernel/index.ts";
import type { LogEntry } from "../../manager/index.ts";
import { UserError } from "../../source/index.ts";
import { SocketWriter } from "./socket-writer.ts";
import type { CaseOptions, CaseRun, TestCase, TestProgram, Verdict } from "./test-program.ts";

interface Dependencies {
  readonly zx: Zx;
  log(entry: LogEntry): void;
  /** Whether the component has been stopped, so that nothing more is to be started or sent. */
  hasEnded(): boolean;
}

const STATUSES = { passed: CaseStatus.PASSED, failed: CaseStatus.FAILED, skipped: CaseStatus.SKIPPED };
/** The most that a reply, and each case in it, takes beside the names. */
const [REPLY_BYTES, CASE_BYTES] = [32, 56];

/** Serves `fuchsia.test.Suite` for any kind of test program. */
export class SuiteServer {
  readonly #program: TestProgram;
  readonly #deps: Dependencies;
  #cases: Promise<ReadonlyMap<string, TestCase> | UserError> | undefined;

  constructor(program: TestProgram, deps: Dependencies) {
    this.#program = program;
    this.#deps = deps;
  }

  serve(connection: Channel): void {
    serve(Suite, connection, {
      getTests: ({ iterator }) => this.#withCases(iterator, (cases) => serveCases(iterator, [...cases.values()])),
      run: ({ tests, options, listener }) =>
        this.#withCases(listener, (cases) => this.#runAll(tests, options, cases, bind(RunListener, listener))),
    });
  }

  /** Closes `channel` with the reason if the cases cannot be listed. */
  async #withCases(channel: Channel, use: (cases: ReadonlyMap<string, TestCase>) => unknown): Promise<void> {
    this.#cases ??= this.#list();
    const cases = await this.#cases;
    if (this.#deps.hasEnded()) return;
    if (cases instanceof UserError) refuse(channel, Status.INTERNAL, cases.message);
    else await use(cases);
  }

  async #list(): Promise<ReadonlyMap<string, TestCase> | UserError> {
    try {
      return new Map((await this.#program.list()).map((each) => [each.name, each]));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.#deps.log({ severity: "warn", tags: ["runner"], message: `cannot list the cases: ${error.message}` });
      return error;
    }
  }

  async #runAll(
    tests: readonly Invocation[],
    options: RunOptions,
    cases: ReadonlyMap<string, TestCase>,
    proxy: ProxyOf<RunListener>,
  ): Promise<void> {
    using listener = proxy;
    let isWanted = true;
    onClosed(listener, () => {
      isWanted = false;
    });
    // The loops share the one iterator.
    const waiting = tests.values();
    const runInTurn = async (): Promise<void> => {
      for (const invocation of waiting) {
        if (!isWanted || this.#deps.hasEnded()) return;
        await this.#runOne(invocation, cases.get(invocation.name ?? ""), options, listener);
      }
    };
    await Promise.all(Array.from({ length: Math.min(options.parallel || 1, tests.length) }, runInTurn));
    if (!this.#deps.hasEnded()) listener.onFinished();
  }

  async #runOne(
    invocation: Invocation,
    testCase: TestCase | undefined,
    { includeDisabledTests, arguments: args = [] }: RunOptions,
    runListener: ProxyOf<RunListener>,
  ): Promise<void> {
    const { zx, hasEnded } = this.#deps;
    const [[stdout, out], [stderr, err]] = [zx.createSocket(), zx.createSocket()];
    const { proxy, server } = createEndpoints(zx, CaseListener);
    using listener = proxy;
    runListener.onTestCaseStarted({ invocation, stdHandles: { out, err }, listener: server });
    const options = { args, stdout, stderr };
    const run = !testCase
      ? notRun("failed", options, `the suite has no case "${invocation.name ?? ""}"\n`)
      : testCase.enabled || includeDisabledTests
        ? this.#program.run(testCase, options)
        : notRun("skipped", options);
    let verdict: Verdict | undefined;
    // The protocol has no call to stop a case, so a client that no longer listens is taken to want that.
    onClosed(listener, () => verdict ?? run.stop());
    verdict = await run.verdict;
    if (!hasEnded()) listener.finished({ result: { status: STATUSES[verdict] } });
  }
}

function notRun(verdict: Verdict, { stdout, stderr }: CaseOptions, reason?: string): CaseRun {
  const writer = new SocketWriter(stderr);
  if (reason) writer.write(reason);
  stdout.close();
  return { verdict: writer.end().then(() => verdict), stop() {} };
}

function serveCases(iterator: Channel, unsent: TestCase[]): void {
  serve(CaseIterator, iterator, {
    getNext() {
      let bytes = REPLY_BYTES;
      const tooMany = unsent.findIndex(({ name }) => {
        bytes += CASE_BYTES + Buffer.byteLength(name) + 7;
        return bytes > Limits.MESSAGE_BYTES;
      });
      return { cases: unsent.splice(0, tooMany < 0 ? unsent.length : tooMany) };
    },
  });
}
