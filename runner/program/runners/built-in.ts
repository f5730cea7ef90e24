import { errorAt, UserError } from "../../diagnostics/index.ts";
import type { Kernel } from "../../kernel/index.ts";
import type { Controller, Runner, StartInfo } from "../../manager/index.ts";
import type { Project } from "../../project/index.ts";
import { findProgram } from "./find-program.ts";
import { startOnThisThread } from "./node.ts";

/** Every runner that the root's environment has. Those that run native code on Fuchsia run a stand-in here. */
export class BuiltInRunner implements Runner {
  readonly #kernel: Kernel;
  readonly #project: Project;

  constructor(kernel: Kernel, project: Project) {
    this.#kernel = kernel;
    this.#project = project;
  }

  start(info: StartInfo): Controller {
    const { module, runner, origin } = findProgram(this.#project, info);
    if (runner === "node") return startOnThisThread(this.#kernel, info, module);
    throw new UserError([
      errorAt(origin, "runner-not-supported", `the "${runner}" runner is not available`, 'use "node"'),
    ]);
  }
}
