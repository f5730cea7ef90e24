import { Directory } from "../../generated/fidl/fuchsia.io.ts";
import { errorAt, UserError } from "../diagnostics/index.ts";
import { close, createEndpoints } from "../fidl/bindings/index.ts";
import { type Kernel, ReturnCode, type Zx } from "../kernel/index.ts";
import type { ComponentDecl, ProgramDecl } from "../manifest/decl.ts";
import type { Router } from "../routing/index.ts";
import type { ComponentInstance } from "./instance.ts";
import type { Logs } from "./logs.ts";
import type { Namespaces } from "./namespace.ts";
import { reportOf } from "./route-report.ts";
import type { Execution } from "./run.ts";
import type { Exit, Runner } from "./runner.ts";

/** Gathers what a program starts with, and hands it to the program's runner. */
export class Launcher {
  readonly #kernel: Kernel;
  readonly #zx: Zx;
  readonly #router: Router<ComponentInstance>;
  readonly #namespaces: Namespaces;
  readonly #builtInRunner: Runner;
  readonly #logs: Logs;

  constructor(
    kernel: Kernel,
    zx: Zx,
    router: Router<ComponentInstance>,
    namespaces: Namespaces,
    builtInRunner: Runner,
    logs: Logs,
  ) {
    this.#kernel = kernel;
    this.#zx = zx;
    this.#router = router;
    this.#namespaces = namespaces;
    this.#builtInRunner = builtInRunner;
    this.#logs = logs;
  }

  /** Returns undefined for a component that has no program. Throws `UserError` if the program cannot start. */
  launch(instance: ComponentInstance, decl: ComponentDecl, onStop: (exit: Exit) => void): Execution | undefined {
    const { program } = decl;
    if (!program) return undefined;
    const { moniker, url } = instance;
    const runner = this.#runnerOf(instance, program);
    const { root, numberedHandles } = this.#namespaces.create(instance, decl);
    const { proxy: outgoing, server } = createEndpoints(this.#zx, Directory);
    const job = this.#kernel.createJob(moniker);
    const release = (): void => {
      for (const handle of [root, server, ...numberedHandles.values()]) handle.close();
      close(outgoing);
      // With the job go any further processes that the program made.
      job.kill(ReturnCode.SYSCALL_KILL);
    };
    try {
      const controller = this.#builtInRunner.start({
        moniker,
        url,
        runner,
        decl,
        program,
        job,
        namespace: root,
        outgoing: server,
        numberedHandles,
        log: (entry) => this.#logs.write(moniker, entry),
        onStop: (exit) => {
          release();
          onStop(exit);
        },
      });
      return { job, controller, outgoing };
    } catch (error) {
      release();
      throw error;
    }
  }

  /** The name of the built-in runner that the program's runner routes to. */
  #runnerOf(instance: ComponentInstance, program: ProgramDecl): string {
    const route = this.#router.runner(instance);
    const place = program.origins.runner ?? program.origin;
    if (route?.outcome === "error" || route?.outcome === "void") {
      const { message, fix } = reportOf(route);
      throw new UserError([errorAt(place, "runner-not-routed", message, fix)]);
    }
    if (route && "source" in route && route.source.type === "above-root") return route.source.name;
    const message = `the runner of ${instance.label} is provided by a component, and only built-in runners can run programs`;
    throw new UserError([errorAt(place, "runner-not-supported", message)]);
  }
}
