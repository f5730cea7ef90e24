// Test components that are written in TypeScript, from the test runner's side.
import { Flags } from "../../../generated/fidl/fuchsia.io.ts";
import type { Channel, Kernel, Vmo, Zx } from "../../kernel/index.ts";
import { type Controller, type Exit, isAtLeast, type LogEntry, type StartInfo } from "../../manager/index.ts";
import { type CaseRequest, LOG_TAG, RUNNER_HANDLE, SKIPPED } from "./exchange.ts";
import { SocketWriter } from "./socket-writer.ts";
import type { CaseOptions, CaseRun, TestCase, TestProgram, Verdict } from "./test-program.ts";
import { launchCase, type Start, TestRunner } from "./test-runner.ts";

/**
 * Starts a module whose manifest declares `fuchsia.test.Suite`. Only running it shows whether it exports a `suite`, so it
 * starts as any other does. A suite then hands its connections to the test runner, and a `component` never looks.
 * `zx` is the manager's.
 */
export function startTestModule(kernel: Kernel, zx: Zx, info: StartInfo, start: Start): Controller {
  const runner = new TestRunner(kernel, info);
  const [channel, theirs] = runner.zx.createChannel();
  let program: TestProgram | undefined;
  channel.listen({
    onMessage(_, [handle]) {
      if (program) runner.serve(handle as Channel, program);
      else program = new ModuleTests(runner, zx, info, start, casesIn(handle as Vmo));
    },
    onPeerClosed: () => channel.close(),
  });
  const { decl, outgoing } = info;
  const { controller, exit } = runner.launch(start, { decl, outgoing, handles: new Map([[RUNNER_HANDLE, theirs]]) });
  void exit.then((how) => runner.end(how));
  return { ...controller, activity: () => runner.activity() };
}

function casesIn(vmo: Vmo): TestCase[] {
  using _ = vmo;
  return JSON.parse(Buffer.from(vmo.read(0, vmo.contentSize)).toString()) as TestCase[];
}

class ModuleTests implements TestProgram {
  readonly #runner: TestRunner;
  readonly #zx: Zx;
  readonly #info: StartInfo;
  readonly #start: Start;
  readonly #cases: readonly TestCase[];
  /** A handle that has been closed, which is how a module is given no outgoing directory. */
  readonly #outgoing: Channel;

  constructor(runner: TestRunner, zx: Zx, info: StartInfo, start: Start, cases: readonly TestCase[]) {
    this.#runner = runner;
    this.#zx = zx;
    this.#info = info;
    this.#start = start;
    this.#cases = cases;
    const ends = zx.createChannel();
    for (const end of ends) end.close();
    this.#outgoing = ends[0];
  }

  async list(): Promise<readonly TestCase[]> {
    return this.#cases;
  }

  run({ name }: TestCase, options: CaseOptions): CaseRun {
    const [stdout, stderr] = [new SocketWriter(options.stdout), new SocketWriter(options.stderr)];
    const log = (entry: LogEntry): void => {
      const [first, ...tags] = entry.tags;
      if (first === undefined || first === "crash")
        (isAtLeast(entry.severity, "warn") ? stderr : stdout).write(`${entry.message}\n`);
      else this.#info.log(first === LOG_TAG ? { ...entry, tags } : entry);
    };
    const handles = new Map([[RUNNER_HANDLE, this.#channelFor(name)]]);
    const changes = { args: options.args, handles, connects: false, log, outgoing: this.#outgoing };
    const { exit, stop } = launchCase(this.#runner, this.#start, changes);
    const verdict = exit.then(async (how) => {
      const verdict = verdictOf(how);
      // A crash has written its own message.
      if (verdict === "failed" && how.cause !== "crashed") stderr.write(`${describeExit(how)}\n`);
      await Promise.all([stdout.end(), stderr.end()]);
      return verdict;
    });
    return { verdict, stop };
  }

  #channelFor(name: string): Channel {
    const { numberedRoutes: routes } = this.#info.namespace;
    const [ours, theirs] = this.#zx.createChannel();
    ours.write(Buffer.from(JSON.stringify({ name, numberedHandles: [...routes.keys()] } satisfies CaseRequest)));
    ours.listen({
      onMessage(id, [object]) {
        const route = routes.get(Number(Buffer.from(id).toString()));
        route?.open({ path: [], flags: Flags.PROTOCOL_SERVICE, object: object as Channel });
      },
      onPeerClosed: () => ours.close(),
    });
    return theirs;
  }
}

function verdictOf({ cause, code }: Exit): Verdict {
  if (cause !== "exited") return "failed";
  return code === 0 ? "passed" : code === SKIPPED ? "skipped" : "failed";
}

export function describeExit({ cause, code, message }: Exit): string {
  return message ?? (cause === "exited" ? `the case exited with code ${code}` : `the case was ${cause}`);
}
