import type { Kernel, Zx } from "../../kernel/index.ts";
import { type Controller, isDebuggable, type Runner, type StartInfo } from "../../manager/index.ts";
import { isRealmBuilderServer, type Project, programKeysOf } from "../../workspace/index.ts";
import type { DevTools } from "../debug/dev-tools.ts";
import { filesOf } from "../loader/index.ts";
import { startRealmBuilder } from "../realm-builder/start.ts";
import { startTestModule } from "../test-runner/module-tests.ts";
import { type Start, suitePathOf } from "../test-runner/test-runner.ts";
import { readElfProgram, startAsElf } from "./elf-program.ts";
import { findExecutable } from "./find-executable.ts";
import { findProgram, requireMockable, requireModule } from "./find-program.ts";
import { startExecutable } from "./native.ts";
import { type LocalProgram, startOnThisThread } from "./node.ts";
import { startOnWorker } from "./node-worker.ts";

export interface RunnerOptions {
  /** Puts every module on a worker, except those that may not be debugged. */
  readonly isolate?: boolean | undefined;
  readonly devTools?: DevTools | undefined;
  /** A function that runs in place of the component's module. */
  readonly localProgramOf?: ((moniker: string) => LocalProgram | undefined) | undefined;
}

/** Every runner that the root's environment has. It runs a module, a mock or a Fuchsia executable. */
export class BuiltInRunner implements Runner {
  readonly #kernel: Kernel;
  readonly #zx: Zx;
  readonly #project: Project;
  readonly #options: RunnerOptions;
  readonly #modules = new Set<string>();
  readonly #executables = new Set<string>();

  /** `zx` is the manager's. */
  constructor(kernel: Kernel, zx: Zx, project: Project, options: RunnerOptions) {
    this.#zx = zx;
    this.#kernel = kernel;
    this.#project = project;
    this.#options = options;
  }

  files(): string[] {
    return [...[...this.#modules].flatMap(filesOf), ...this.#executables];
  }

  start(info: StartInfo): Controller {
    if (isRealmBuilderServer(info.program) && !this.#isReplaced(info))
      return startRealmBuilder(this.#kernel, this.#project, info);
    const isModule = info.runner === "node" && this.#project.settings.programs.size === 0;
    const executable =
      isModule || this.#options.localProgramOf?.(info.moniker) ? undefined : findExecutable(this.#project, info);
    if (executable) {
      this.#executables.add(executable.path);
      return startExecutable(this.#kernel, this.#zx, info, executable);
    }
    const start = this.#starterOf(info);
    return suitePathOf(info.decl) === undefined ? start(info) : startTestModule(this.#kernel, this.#zx, info, start);
  }

  #isReplaced({ moniker, decl, program }: StartInfo): boolean {
    const standIn = this.#project.programFor(moniker, ...programKeysOf(decl.file, program));
    return Boolean(standIn ?? this.#options.localProgramOf?.(moniker));
  }

  /** Chooses the program once, since a test runner starts it for each case. */
  #starterOf(info: StartInfo): Start {
    const local = this.#options.localProgramOf?.(info.moniker);
    if (local) {
      requireMockable(info);
      return (run) => startOnThisThread(this.#kernel, run, local);
    }
    if (info.runner !== "elf") return this.#moduleStarterOf(info);
    const elf = readElfProgram(info.program);
    const { environ, droppedOutput } = elf;
    const start = this.#moduleStarterOf(info);
    return (run) => startAsElf({ ...run, environ, droppedOutput }, elf, start);
  }

  #moduleStarterOf(info: StartInfo): Start {
    const choice = findProgram(this.#project, info);
    const { module, runner, fakeTime } = choice;
    this.#modules.add(module);
    requireModule(choice);
    return (this.#options.isolate && isDebuggable(info.program)) || runner === "node_worker" || fakeTime
      ? (run) => startOnWorker(this.#kernel, run, module, { fakeTime, devTools: this.#options.devTools })
      : (run) => startOnThisThread(this.#kernel, run, module);
  }
}
