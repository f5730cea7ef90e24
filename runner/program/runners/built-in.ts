import type { Kernel } from "../../kernel/index.ts";
import { type Controller, isDebuggable, type Runner, type StartInfo } from "../../manager/index.ts";
import type { Project } from "../../workspace/index.ts";
import type { DevTools } from "../debug/dev-tools.ts";
import { filesOf } from "../loader/index.ts";
import { startTestModule } from "../test-runner/module-tests.ts";
import { suitePathOf } from "../test-runner/test-runner.ts";
import { readElfProgram, startAsElf } from "./elf-program.ts";
import { findProgram, requireMockable, requireModule } from "./find-program.ts";
import { type LocalProgram, startOnThisThread } from "./node.ts";
import { startOnWorker } from "./node-worker.ts";

export interface RunnerOptions {
  /** Puts every module on a worker, except those that may not be debugged. */
  readonly isolate?: boolean | undefined;
  readonly devTools?: DevTools | undefined;
  /** A function that runs in place of the component's module. */
  readonly localProgramOf?: ((moniker: string) => LocalProgram | undefined) | undefined;
}

/** Every runner that the root's environment has. Those that run native code on Fuchsia run a stand-in here. */
export class BuiltInRunner implements Runner {
  readonly #kernel: Kernel;
  readonly #project: Project;
  readonly #options: RunnerOptions;
  readonly #modules = new Set<string>();

  constructor(kernel: Kernel, project: Project, options: RunnerOptions) {
    this.#kernel = kernel;
    this.#project = project;
    this.#options = options;
  }

  files(): string[] {
    return [...this.#modules].flatMap(filesOf);
  }

  start(info: StartInfo): Controller {
    const start = (run: StartInfo): Controller => this.#startProgram(run);
    return suitePathOf(info.decl) === undefined ? start(info) : startTestModule(this.#kernel, info, start);
  }

  #startProgram(info: StartInfo): Controller {
    const local = this.#options.localProgramOf?.(info.moniker);
    if (local) {
      requireMockable(info);
      return startOnThisThread(this.#kernel, info, local);
    }
    if (info.runner !== "elf") return this.#startModule(info);
    const elf = readElfProgram(info.program);
    const { environ, droppedOutput } = elf;
    return startAsElf({ ...info, environ, droppedOutput }, elf, (own) => this.#startModule(own));
  }

  #startModule(info: StartInfo): Controller {
    const choice = findProgram(this.#project, info);
    const { module, runner, fakeTime } = choice;
    this.#modules.add(module);
    requireModule(choice);
    return (this.#options.isolate && isDebuggable(info.program)) || runner === "node_worker" || fakeTime
      ? startOnWorker(this.#kernel, info, module, { fakeTime, devTools: this.#options.devTools })
      : startOnThisThread(this.#kernel, info, module);
  }
}
