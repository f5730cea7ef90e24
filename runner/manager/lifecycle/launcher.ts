import { Directory } from "../../../generated/fidl/fuchsia.io.ts";
import { close, createEndpoints } from "../../fidl/bindings/index.ts";
import { type Kernel, ReturnCode, type Zx, ZxError } from "../../kernel/index.ts";
import type { ComponentDecl, ProgramDecl } from "../../manifest/index.ts";
import type { Router } from "../../routing/index.ts";
import { errorAt, UserError } from "../../source/index.ts";
import type { Project } from "../../workspace/index.ts";
import type { Opener } from "../capabilities/opener.ts";
import type { Logs } from "../diagnostics/logs.ts";
import type { Namespaces } from "../namespace/sandboxes.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { type InstanceRoute, reportOf, type SettledRoute } from "../tree/route-report.ts";
import type { Execution, StartArgs } from "../tree/run.ts";
import { type Config, resolveConfig } from "./config.ts";
import { RemoteRunner } from "./remote-runner.ts";
import type { Exit, Runner } from "./runner.ts";

/** What is routed at each start, and not on first use as all else is. */
export interface LaunchPlan {
  readonly decl: ComponentDecl;
  readonly program: ProgramDecl;
  readonly runner: Runner;
  readonly runnerName: string;
  readonly config: Config;
}

interface Dependencies {
  readonly kernel: Kernel;
  readonly zx: Zx;
  readonly project: Project;
  readonly router: Router<ComponentInstance>;
  readonly namespaces: Namespaces;
  readonly builtInRunner: Runner;
  readonly logs: Logs;
  readonly opener: () => Opener;
}

/** Gathers what a program starts with, and hands it to the program's runner. */
export class Launcher {
  readonly #deps: Dependencies;

  constructor(deps: Dependencies) {
    this.#deps = deps;
  }

  /** Starts nothing. Returns undefined for a component that has no program, and throws `UserError` for a bad route. */
  async plan(instance: ComponentInstance, decl: ComponentDecl): Promise<LaunchPlan | undefined> {
    const { router, project, builtInRunner, zx, opener } = this.#deps;
    const { program } = decl;
    if (!program) return undefined;
    const route = await this.#settle(() => router.runner(instance) as InstanceRoute);
    if (route.outcome === "error" || route.outcome === "void") {
      const { message, fix } = reportOf(route);
      throw new UserError([errorAt(program.origins.runner ?? program.origin, "runner-not-routed", message, fix)]);
    }
    const config = await resolveConfig(project, instance, decl, (use) => this.#settle(() => router.use(instance, use)));
    const { source } = route;
    if (source.type === "above-root") return { decl, program, config, runner: builtInRunner, runnerName: source.name };
    const runnerName = source.type === "component" ? source.capability.name : source.type;
    const runner = new RemoteRunner(zx, opener().source(source, { instance, name: runnerName }));
    return { decl, program, config, runner, runnerName };
  }

  /** Throws `UserError` if the runner refuses the program. */
  launch(instance: ComponentInstance, plan: LaunchPlan, args: StartArgs, onStop: (exit: Exit) => void): Execution {
    const { kernel, zx, namespaces, logs } = this.#deps;
    const { moniker, url } = instance;
    const { decl, program, config, runner, runnerName } = plan;
    const namespace = namespaces.create(instance, decl, args);
    const { proxy: outgoing, server } = createEndpoints(zx, Directory);
    const job = kernel.createJob(moniker);
    const release = (): void => {
      namespace.release();
      server.close();
      close(outgoing);
      // With the job go any further processes that the program made.
      job.kill(ReturnCode.SYSCALL_KILL);
    };
    try {
      const controller = runner.start({
        moniker,
        url,
        runner: runnerName,
        decl,
        program,
        config,
        job,
        namespace,
        outgoing: server,
        log: (entry) => logs.write(moniker, entry),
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

  #settle(route: () => InstanceRoute): Promise<SettledRoute> {
    return this.#deps
      .opener()
      .settle(route)
      .catch((error: unknown) => {
        throw error instanceof ZxError ? new UserError(error.detail ?? error.message) : error;
      });
  }
}
