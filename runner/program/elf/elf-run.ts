import { Lifecycle, type LifecycleOnEscrowRequest } from "../../../generated/fidl/fuchsia.process.lifecycle.ts";
import { bind, close, onClosed, onEvents, type ProxyOf } from "../../fidl/bindings/index.ts";
import { type ExceptionReport, type Kernel, ReturnCode, type Zx } from "../../kernel/index.ts";
import type { Activity, StartInfo } from "../../manager/index.ts";
import type { Executable } from "../runners/find-executable.ts";
import type { ProgramProcess } from "../runners/program-process.ts";
import { launcherPath, requireHost } from "./host/compile-launcher.ts";
import { HostProcess } from "./host/host-process.ts";
import { NativeProcess } from "./process/native-process.ts";
import { bootstrap } from "./start/bootstrap.ts";
import { Libraries } from "./start/libraries.ts";
import type { OutputForwarder } from "./start/output.ts";
import { type Invocation, startupHandlesOf } from "./start/startup-handles.ts";

interface Dependencies {
  readonly kernel: Kernel;
  /** The manager's. */
  readonly zx: Zx;
  readonly info: StartInfo;
  readonly programProcess: ProgramProcess;
}

/** One run of a Fuchsia executable, from reading its file to the end of its host process. */
export class ElfRun {
  readonly #deps: Dependencies;
  #host: HostProcess | undefined;
  #native: NativeProcess | undefined;
  #outputs: readonly OutputForwarder[] = [];
  #lifecycle: ProxyOf<Lifecycle> | undefined;
  #isCritical = false;
  #isStopping = false;
  #reportFault: (report: ExceptionReport) => void = () => {};

  constructor(deps: Dependencies) {
    this.#deps = deps;
  }

  /** Throws `UserError` if the executable or the host will not do. */
  async start(executable: Executable, invocation: Invocation): Promise<void> {
    const { kernel, zx, info, programProcess } = this.#deps;
    const { process, thread, log } = programProcess;
    requireHost();
    const libraries = new Libraries(executable, log);
    const host = await HostProcess.start(await launcherPath(), `realm-runner: ${process.label}`);
    this.#host = host;
    if (process.isDead) return;
    void host.exited.then((end) => {
      log({ severity: "error", tags: ["runner"], message: `its host process was ended from outside, with ${end}` });
      programProcess.kill();
    });

    const { onFault } = thread.host;
    this.#reportFault = (report) => {
      this.#flushOutput();
      onFault?.(report);
    };
    this.#native = new NativeProcess(process, host, {
      files: libraries.files,
      symbolFolders: executable.symbolFolders,
      mayMakeExecutable:
        info.program.info.job_policy_ambient_mark_vmo_exec === "true" || info.runner.includes("ambient_exec"),
      log: (entry) => {
        this.#flushOutput();
        log(entry);
      },
      exit: (code) => programProcess.exit(code, this.#isStopping ? "stopped" : "exited"),
      onFault: this.#reportFault,
    });
    const startup = startupHandlesOf({ kernel, zx, info, invocation, log, isFrom2021: libraries.isFrom2021 });
    this.#outputs = startup.outputs;
    this.#lifecycle = startup.lifecycle && bind(Lifecycle, startup.lifecycle);
    if (this.#lifecycle) onEvents(this.#lifecycle, { onEscrow: (escrowed) => this.#refuseEscrow(escrowed) });
    this.#isCritical = invocation.isCritical ?? false;
    bootstrap({ kernel, zx, thread, native: this.#native, libraries, startup });
  }

  /** As on Fuchsia, a program that closes its lifecycle channel has finished, and is not waited for unless it is critical. */
  stop(): void {
    if (!this.#lifecycle || this.#isStopping) return;
    this.#isStopping = true;
    this.#lifecycle.stop();
    if (!this.#isCritical) onClosed(this.#lifecycle, () => this.#deps.programProcess.exit(0, "stopped"));
  }

  activity(): Activity | undefined {
    const isMeantToWait = this.#deps.info.decl.capabilities.length > 0 || this.#lifecycle !== undefined;
    return this.#native?.activity(isMeantToWait);
  }

  /** Call it as the process ends, while its log still takes records. */
  flushLog(): void {
    for (const output of this.#outputs) output.end();
    const withheld = this.#native?.withheldFault;
    if (withheld && this.#deps.programProcess.process.returnCode === ReturnCode.EXCEPTION_KILL)
      this.#reportFault(withheld);
  }

  /** Resolves once the host process has gone. */
  async end(): Promise<void> {
    if (this.#lifecycle) close(this.#lifecycle);
    await this.#host?.kill();
  }

  #refuseEscrow({ outgoingDir, escrowedDictionaryHandle }: LifecycleOnEscrowRequest): void {
    const message =
      "Lifecycle.OnEscrow is not simulated here: the next run gets a new outgoing directory, and no dictionary";
    this.#deps.info.log({ severity: "warn", tags: ["runner"], message });
    for (const handle of [outgoingDir, escrowedDictionaryHandle]) handle?.close();
  }

  /** So that what the program printed comes before what the runner says of it. */
  #flushOutput(): void {
    for (const output of this.#outputs) output.drain();
  }
}
