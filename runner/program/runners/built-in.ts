import type { Kernel } from "../../kernel/index.ts";
import type { Controller, Runner, StartInfo } from "../../manager/index.ts";
import type { Project } from "../../project/index.ts";
import { filesOf } from "../loader/index.ts";
import { findProgram, requireModule } from "./find-program.ts";
import { startOnThisThread } from "./node.ts";
import { startOnWorker } from "./node-worker.ts";

/** Every runner that the root's environment has. Those that run native code on Fuchsia run a stand-in here. */
export class BuiltInRunner implements Runner {
  readonly #kernel: Kernel;
  readonly #project: Project;
  readonly #isolate: boolean;
  readonly #modules = new Set<string>();

  /** With `isolate`, every program runs on a worker. */
  constructor(kernel: Kernel, project: Project, isolate: boolean) {
    this.#kernel = kernel;
    this.#project = project;
    this.#isolate = isolate;
  }

  files(): string[] {
    return [...this.#modules].flatMap(filesOf);
  }

  start(info: StartInfo): Controller {
    const choice = findProgram(this.#project, info);
    const { module, runner } = choice;
    this.#modules.add(module);
    requireModule(choice);
    const start = this.#isolate || runner === "node_worker" ? startOnWorker : startOnThisThread;
    return start(this.#kernel, info, module);
  }
}
