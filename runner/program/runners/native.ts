import { runAsHost } from "../../host/index.ts";
import { host, type Kernel, type Zx } from "../../kernel/index.ts";
import { type Controller, type StartInfo, startFailureOf } from "../../manager/index.ts";
import { errorAt, UserError } from "../../source/index.ts";
import type { ElfRun } from "../elf/elf-run.ts";
import type { Invocation } from "../elf/start/startup-handles.ts";
import type { StartExecutable } from "../test-runner/native-tests.ts";
import type { TestProgram } from "../test-runner/test-program.ts";
import { startTestRunner } from "../test-runner/test-runner.ts";
import { readElfProgram, startAsElf } from "./elf-program.ts";
import type { Executable } from "./find-executable.ts";
import { ProgramProcess } from "./program-process.ts";

/** Starts a component whose program is a Fuchsia executable. What runs one is loaded when a realm first needs it. */
export function startExecutable(kernel: Kernel, zx: Zx, info: StartInfo, executable: Executable): Controller {
  const elf = readElfProgram(info.program);
  const { framework } = executable;
  if (!framework) return startAsElf(info, elf, (own) => startProcess(kernel, zx, own, executable, elf));
  const start: StartExecutable = (own, { environ = [], ...invocation }) =>
    startProcess(kernel, zx, own, executable, { ...invocation, environ: [...elf.environ, ...environ] });
  return startTestRunner(kernel, info, (runner) => {
    let tests: TestProgram;
    const loading = runAsHost(() => import("../test-runner/native-tests.ts")).then(({ NativeTests }) => {
      tests = new NativeTests(framework, runner, info, start);
    });
    kernel.scheduler.pauseFor(loading);
    return { list: () => loading.then(() => tests.list()), run: (...args) => tests.run(...args) };
  });
}

function startProcess(
  kernel: Kernel,
  zx: Zx,
  info: StartInfo,
  executable: Executable,
  invocation: Invocation,
): Controller {
  const programProcess = new ProgramProcess(kernel, info, (task) => task());
  const { process } = programProcess;
  let run: ElfRun | undefined;
  let killTimer: NodeJS.Timeout | undefined;

  const starting = runAsHost(async () => {
    try {
      const { ElfRun } = await import("../elf/elf-run.ts");
      run = new ElfRun({ kernel, zx, info, programProcess });
      await run.start(executable, invocation);
    } catch (error) {
      const message = error instanceof UserError ? error.message : `the ELF runner failed: ${error}`;
      programProcess.failToStart(startFailureOf(new UserError([errorAt(executable.origin, "cannot-run", message)])));
    }
  });
  kernel.scheduler.pauseFor(starting);
  programProcess.whenEnded(() => {
    host.clearTimeout(killTimer);
    run?.flushLog();
    return starting.then(() => run?.end()).finally(kernel.scheduler.hold());
  });

  return {
    process,
    stop(timeoutMs, isShutdown) {
      if (isShutdown) programProcess.refuseToBeHeld();
      if (process.isDead) return;
      void starting.then(() => run?.stop());
      // Virtual time stands still while a thread runs, so a busy loop would never reach the manager's timeout.
      if (kernel.scheduler.clock.mode !== "real") killTimer ??= host.setTimeout(() => programProcess.kill(), timeoutMs);
    },
    kill: () => programProcess.kill(),
    activity: async () => run?.activity() ?? { isDueToReturn: false, waits: [] },
  };
}
