import { displayPath, errorAt, startOf, UserError } from "../../diagnostics/index.ts";
import { type Kernel, Zx } from "../../kernel/index.ts";
import type { Controller, StartInfo } from "../../manager/index.ts";
import type { Program } from "../context/types.ts";
import { HostIo } from "../host/host-io.ts";
import { redirectGlobals } from "../host/index.ts";
import { runIn } from "../host/scope.ts";
import { cachedModule, type LoadedModule, loadModule } from "../loader/index.ts";
import { RunningProgram } from "../running-program.ts";
import { ProgramProcess } from "./program-process.ts";

/** The `node` runner: a program on the manager's own thread, one scheduler turn at a time. */
export function startOnThisThread(kernel: Kernel, info: StartInfo, entry: string): Controller {
  redirectGlobals();
  const outside = new ProgramProcess(kernel, info, (task) =>
    runIn(program, () => {
      try {
        task();
      } catch (thrown) {
        program.crash(thrown);
      }
    }),
  );
  const { thread, process } = outside;
  const program = new RunningProgram(Zx.of(thread), outside.launchInfo, outside);
  const hostIo = new HostIo(program, kernel.scheduler);
  outside.whenEnded(() => hostIo.abandon(program));

  const cached = cachedModule(entry);
  const loading = cached ? Promise.resolve(cached) : runIn(undefined, () => loadModule(entry));
  if (!cached) kernel.scheduler.pauseFor(loading);

  const crash = (thrown: unknown): void => program.crash(thrown);
  const main = async (): Promise<void> => {
    const loaded = await loading.then(programOf).catch((error: unknown) => {
      if (!(error instanceof UserError)) throw error;
      outside.failToStart(error);
    });
    if (loaded) await program.run(loaded);
  };
  thread.start(() => void main().catch(crash));

  return {
    process,
    stop: () => thread.post(() => void program.stop().catch(crash)),
    kill: () => outside.kill(),
    activity: async () => program.activity(),
  };
}

async function programOf({ evaluate, image }: LoadedModule): Promise<Program> {
  const exported = (await evaluate()).default;
  if (typeof exported === "function") return exported as Program;
  const message = `${displayPath(image.entry)} has no component as its default export`;
  throw new UserError([
    errorAt(startOf(image.entry), "no-component", message, "write: export default component((ctx) => { … });"),
  ]);
}
