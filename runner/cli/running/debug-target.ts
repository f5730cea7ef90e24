import type { Duplex } from "node:stream";
import { connectDebugger } from "../../tools/control/index.ts";
import type { Target } from "../../tools/debugger/console/index.ts";
import { openProject, withDebugShard } from "../../workspace/index.ts";
import { ExitCode } from "../output.ts";
import { Controls } from "./controls.ts";
import type { Terminal } from "./debug-terminal.ts";
import type { RunFlags } from "./flags.ts";
import { runOnce } from "./run-realm.ts";

/** A realm that runs in the console's own process, as `realm run` would run it. */
export class RealmTarget implements Target {
  /** That of the last run. */
  exitCode: number = ExitCode.OK;
  readonly #root: string;
  readonly #flags: RunFlags;
  readonly #terminal: Terminal;
  #controls: Controls | undefined;

  /** Throws `UserError` if the root does not load. */
  constructor(root: string, flags: RunFlags, terminal: Terminal) {
    this.#root = root;
    this.#flags = { ...flags, isolate: true };
    this.#terminal = terminal;
    const project = openProject(root, flags);
    withDebugShard(project, project.loadRoot(root));
  }

  async run(attach: (agentSocket: Duplex) => Promise<void>): Promise<void> {
    const target = this.#root;
    const controls = new Controls(this.#flags, { isDebugged: true });
    this.#controls = controls;
    this.exitCode = ExitCode.FAULT;
    try {
      this.exitCode = await this.#terminal.whileRunning(() =>
        runOnce(
          {
            target,
            rootOf: (project) => project.loadRoot(target),
            debug: async (realm) => attach(await connectDebugger(realm)),
          },
          this.#flags,
          controls,
        ),
      );
    } finally {
      await controls.close();
    }
  }

  end(): void {
    this.#controls?.end();
  }
}
