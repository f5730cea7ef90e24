import { Directory } from "../../../generated/fidl/fuchsia.io.ts";
import { close, createEndpoints } from "../../fidl/bindings/index.ts";
import { type Kernel, ReturnCode, type Zx, ZxError } from "../../kernel/index.ts";
import type { ComponentDecl, ProgramDecl } from "../../manifest/index.ts";
import { BUILTIN_ELF_RUNNER, type Router } from "../../routing/index.ts";
import { errorAt, UserError } from "../../source/index.ts";
import type { Project } from "../../workspace/index.ts";
import type { Providers } from "../capabilities/providers.ts";
import type { Logs } from "../diagnostics/logs.ts";
import { explainAbsence } from "../namespace/explain-absence.ts";
import { Namespace } from "../namespace/namespace.ts";
import type { Sandbox } from "../namespace/sandbox.ts";
import type { Sandboxes } from "../namespace/sandboxes.ts";
import { afterLastRequests, bindStartArgs } from "../namespace/start-args.ts";
import { type Config, resolveConfig } from "../tree/config.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { checkChildPolicy, checkDebugPolicy, checkJobPolicy } from "../tree/policy.ts";
import { reportOf, sentenceOf } from "../tree/route-report.ts";
import type { Execution, Exit, StartArgs } from "../tree/run.ts";
import { builtinElfRunner, elfRunnerAt, runnerWithin } from "./elf-runner-component.ts";
import { RemoteRunner } from "./remote-runner.ts";
import type { Runner } from "./runner.ts";

/** What a start needs before it can begin. The runner and config are routed at each start; the rest, on first use. */
export interface LaunchPlan {
  readonly decl: ComponentDecl;
  readonly program: ProgramDecl;
  readonly sandbox: Sandbox;
  readonly runner: Runner;
  readonly runnerName: string;
  /** The ELF runner component that must be running first. */
  readonly elfRunner?: ComponentInstance;
  readonly config: Config;
}

interface Dependencies {
  readonly kernel: Kernel;
  readonly zx: Zx;
  readonly project: Project;
  readonly router: Router<ComponentInstance>;
  readonly sandboxes: Sandboxes;
  readonly providers: Providers;
  readonly builtInRunner: Runner;
  readonly logs: Logs;
}

/** Gathers what a program starts with, and hands it to the program's runner. */
export class Launcher {
  readonly #deps: Dependencies;

  constructor(deps: Dependencies) {
    this.#deps = deps;
  }

  /** Starts nothing. Returns undefined for a component that has no program, and throws `UserError` for a bad route. */
  async plan(instance: ComponentInstance, decl: ComponentDecl): Promise<LaunchPlan | undefined> {
    const { project, sandboxes, providers, builtInRunner, zx, router } = this.#deps;
    const { policy } = router.aboveRoot;
    if (policy && !instance.parent) checkDebugPolicy(policy, instance, decl);
    if (policy) checkChildPolicy(policy, instance);
    const { program } = decl;
    if (!program) return undefined;
    const sandbox = sandboxes.create(instance, decl);
    const [name = ""] = sandbox.names("runner");
    const route = await sandbox.getAsync("runner", name).catch(rethrowAsUserError);
    if (route.outcome === "error" || route.outcome === "void") {
      const { message, fix } = reportOf(route);
      throw new UserError([errorAt(program.origins.runner ?? program.origin, "runner-not-routed", message, fix)]);
    }
    const config = await resolveConfig(project, instance, decl, (key) => sandbox.getAsync("config", key)).catch(
      rethrowAsUserError,
    );
    const { source } = route;
    const parts = { decl, program, sandbox, config };
    if (source.type === "above-root") {
      const isElfRunner = source.name === BUILTIN_ELF_RUNNER;
      if (isElfRunner) this.#warnOfMissingLauncher(instance, decl);
      return { ...parts, runner: isElfRunner ? builtinElfRunner : builtInRunner, runnerName: source.name };
    }
    const elfRunner = elfRunnerAt(source);
    if (elfRunner) return { ...parts, runner: runnerWithin(elfRunner, builtInRunner), runnerName: "elf", elfRunner };
    const runnerName = source.type === "component" ? source.capability.name : source.type;
    const runner = new RemoteRunner(zx, instance, providers.nodeOf(source, { instance, name: runnerName }));
    return { ...parts, runner, runnerName };
  }

  #warnOfMissingLauncher(elfRunner: ComponentInstance, { uses }: ComponentDecl): void {
    const use = uses.find(({ sourceName }) => sourceName === "fuchsia.process.Launcher");
    const route = use && this.#deps.router.use(elfRunner, use);
    if (route?.outcome !== "error" && route?.outcome !== "void") return;
    const message = `on Fuchsia it could start no program: ${sentenceOf(reportOf(route))}`;
    this.#deps.logs.note(elfRunner.moniker, "warn", message);
  }

  /** Throws `UserError` if the runner refuses the program. */
  launch(instance: ComponentInstance, plan: LaunchPlan, args: StartArgs, onStop: (exit: Exit) => void): Execution {
    const { kernel, zx, logs, router } = this.#deps;
    const { moniker, url } = instance;
    const { decl, program, sandbox, config, runner, runnerName } = plan;
    if (router.aboveRoot.policy && runnerName === "elf") checkJobPolicy(router.aboveRoot.policy, instance, program);
    const closeArgs = bindStartArgs(sandbox, args);
    const namespace = new Namespace(zx, sandbox, (path) => explainAbsence(instance, decl, path));
    const { proxy: outgoing, server } = createEndpoints(zx, Directory);
    const job = kernel.createJob(moniker);
    const release = (): void => {
      namespace.release();
      if (args.capabilities || args.namespaceEntries?.length) afterLastRequests(kernel.scheduler, closeArgs);
      server.close();
      close(outgoing);
      // Killing the job also kills any other process that the program made.
      job.kill(ReturnCode.SYSCALL_KILL);
    };
    try {
      const controller = runner.start({
        moniker,
        url,
        parent: instance.parent,
        runNumber: ++instance.startCount,
        runner: runnerName,
        decl,
        program,
        config,
        job,
        namespace,
        given: args.capabilities?.entries,
        outgoing: server,
        log: (entry) => logs.writeIfWanted(moniker, entry),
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
}

/** A component on the route that cannot be resolved keeps this one from starting. */
function rethrowAsUserError(error: unknown): never {
  throw error instanceof ZxError ? new UserError(error.detail ?? error.message) : error;
}
