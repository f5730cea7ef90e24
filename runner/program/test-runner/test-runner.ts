import { runAsHost } from "../../host/index.ts";
import { PseudoDirectory, serveDirectory, serviceNode, splitPath } from "../../io/index.ts";
import { type Channel, type Handle, type Kernel, ReturnCode, type Zx } from "../../kernel/index.ts";
import { type Activity, type Controller, type Exit, type StartInfo, startFailureOf } from "../../manager/index.ts";
import type { ComponentDecl } from "../../manifest/index.ts";
import { UserError } from "../../source/index.ts";
import { SUITE_PROTOCOL } from "./exchange.ts";
import type { SuiteServer } from "./suite-server.ts";
import type { TestProgram } from "./test-program.ts";

/** Starts one run of a program, as a runner does. */
export type Start = (info: StartInfo) => Controller;

/** How a run differs from the component's own start. */
export interface RunChanges extends Partial<Pick<StartInfo, "log" | "outgoing" | "decl">> {
  /** After those in the manifest. */
  readonly args?: readonly string[];
  /** Numbered handles, beside those that the manifest uses. */
  readonly handles?: ReadonlyMap<number, Handle>;
  /** Whether those that it uses are connected at the start. Default true. */
  readonly connects?: boolean;
}

export interface ProgramRun {
  readonly controller: Controller;
  readonly exit: Promise<Exit>;
}

/** The path at which a component says that it serves `fuchsia.test.Suite`, if it does. */
export function suitePathOf({ capabilities }: ComponentDecl): string | undefined {
  const suite = capabilities.find(({ kind, name }) => kind === "protocol" && name === SUITE_PROTOCOL);
  return suite && "path" in suite ? suite.path : undefined;
}

/** The test runner of one start of a test component: a process in its job, which starts its program again and again. */
export class TestRunner {
  readonly zx: Zx;
  readonly #kernel: Kernel;
  readonly #info: StartInfo;
  readonly #runs = new Set<ProgramRun>();
  #server: Promise<SuiteServer> | undefined;
  #hasEnded = false;

  constructor(kernel: Kernel, info: StartInfo) {
    this.#kernel = kernel;
    this.#info = info;
    this.zx = kernel.startHostProcess("the test runner", { job: info.job, ignoresQueueLimits: true });
  }

  /** A new run, in a job of its own, with the component's namespace and config. It has no outgoing directory. */
  launch(start: Start, { args = [], handles, connects, ...changes }: RunChanges = {}): ProgramRun {
    const info = this.#info;
    const job = this.#kernel.createJob(info.moniker, info.job);
    const namespace = info.namespace.forAnotherProcess({ more: handles, connects });
    const outgoing = changes.outgoing ?? this.#closedChannel();
    const release = (): void => {
      namespace.release();
      outgoing.close();
      job.kill(ReturnCode.SYSCALL_KILL);
    };
    let onStop = (_: Exit): void => {};
    const exit = new Promise<Exit>((resolve) => {
      onStop = resolve;
    });
    const [decl, program] = [{ ...info.decl, capabilities: [] }, withArguments(info.program, args)];
    try {
      const run = { controller: start({ ...info, decl, ...changes, program, job, namespace, outgoing, onStop }), exit };
      this.#runs.add(run);
      void exit.then(() => this.#runs.delete(run)).then(release);
      return run;
    } catch (error) {
      release();
      throw error;
    }
  }

  /** Serves a connection to `fuchsia.test.Suite`. */
  serve(connection: Channel, program: TestProgram): void {
    const { log } = this.#info;
    const hasEnded = (): boolean => this.#hasEnded;
    this.#server ??= runAsHost(() => import("./suite-server.ts")).then(
      ({ SuiteServer }) => new SuiteServer(program, { zx: this.zx, log, hasEnded }),
    );
    this.#kernel.scheduler.pauseFor(this.#server.then((server) => hasEnded() || server.serve(connection)));
  }

  /** What all the runs wait for. */
  async activity(): Promise<Activity> {
    const all = await Promise.all(Array.from(this.#runs, ({ controller }) => controller.activity()));
    return {
      isDueToReturn: all.some(({ isDueToReturn }) => isDueToReturn),
      waits: all.flatMap(({ waits }) => waits),
      waitsForHost: all.some(({ waitsForHost }) => waitsForHost),
    };
  }

  /** Kills the runs that are left, and then tells the manager that the component has stopped. */
  async end(exit: Exit): Promise<void> {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    const runs = [...this.#runs];
    for (const { controller } of runs) controller.kill();
    await Promise.all(runs.map((run) => run.exit));
    this.#info.onStop(exit);
  }

  #closedChannel(): Channel {
    const [client, server] = this.zx.createChannel();
    client.close();
    return server;
  }
}

/** Starts a test component whose program cannot serve anything itself, such as a gtest executable. */
export function startTestRunner(
  kernel: Kernel,
  info: StartInfo,
  programOf: (runner: TestRunner) => TestProgram,
): Controller {
  const runner = new TestRunner(kernel, info);
  const program = programOf(runner);
  const outgoing = new PseudoDirectory();
  const path = splitPath(suitePathOf(info.decl) ?? `/svc/${SUITE_PROTOCOL}`) ?? [];
  outgoing.add(
    path,
    serviceNode((connection) => runner.serve(connection, program)),
  );
  serveDirectory(outgoing, kernel.moveTo(info.outgoing, runner.zx));
  return {
    stop: () => void runner.end({ code: 0, cause: "stopped" }),
    kill: () => void runner.end({ code: ReturnCode.SYSCALL_KILL, cause: "killed" }),
    activity: () => runner.activity(),
  };
}

/** As `runner.launch`, but a program that its runner refuses gives an exit and no error. */
export function launchCase(
  runner: TestRunner,
  start: Start,
  changes: RunChanges,
): { exit: Promise<Exit>; stop(): void } {
  try {
    const { controller, exit } = runner.launch(start, changes);
    return { exit, stop: () => controller.kill() };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { exit: Promise.resolve(startFailureOf(error)), stop() {} };
  }
}

function withArguments(program: StartInfo["program"], more: readonly string[]): StartInfo["program"] {
  if (more.length === 0) return program;
  const own = Array.isArray(program.info.args) ? program.info.args : [];
  return { ...program, info: { ...program.info, args: [...own, ...more] } };
}
