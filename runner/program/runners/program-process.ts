import { createHash } from "node:crypto";
import { runAsHost } from "../../host/scope.ts";
import {
  type ExceptionReport,
  type Kernel,
  type ProcessObject,
  ReturnCode,
  Signals,
  type ThreadHost,
  type ThreadObject,
} from "../../kernel/index.ts";
import { type Exit, isDebuggable, type LogEntry, type StartInfo } from "../../manager/index.ts";
import { monikerLabel } from "../../routing/index.ts";
import { displayPath } from "../../source/index.ts";
import { type LaunchInfo, placesOf } from "../context/launch-info.ts";
import { faultOf, ProgramSymbols } from "../debug/program-symbols.ts";
import { withoutRuntimeFrames } from "../loader/stack-traces.ts";
import type { ProgramHost } from "../running-program.ts";
import { argumentsOf } from "./elf-program.ts";

/** A program's process, from the outside: it is given its handles, and its end is reported. Every runner has one. */
export class ProgramProcess implements ProgramHost {
  readonly thread: ThreadObject;
  readonly process: ProcessObject;
  readonly symbols = new ProgramSymbols();
  listensForStop = false;
  readonly #kernel: Kernel;
  readonly #info: StartInfo;
  /** Set if the program or its runner ended the process, and not a kill or a crash. */
  #exit: Exit | undefined;
  #fault: string | undefined;
  #isCleaningUp = false;
  /** Whether a fault may be kept waiting in limbo or a debugger. */
  #mayBeHeld: boolean;

  /** `enter` runs a turn of the program's first thread. */
  constructor(kernel: Kernel, info: StartInfo, enter: ThreadHost["enter"]) {
    this.#kernel = kernel;
    this.#info = info;
    this.#mayBeHeld = isDebuggable(info.program);
    this.thread = kernel.createProcess(monikerLabel(info.moniker), info.job);
    this.process = this.thread.process;
    this.thread.host = {
      enter,
      onFault: (report) => this.#onFault(report),
      onDebugWrite: (message) => this.log({ severity: "warn", tags: ["fidl"], message }),
    };
  }

  /** Moves a JavaScript program's handles into its process. Call it once. */
  takeLaunchInfo(): LaunchInfo {
    return launchInfoOf(this.#kernel, this.#info, this.process);
  }

  /** Once the process has ended, calls `cleanUp` and then tells the manager. */
  whenEnded(cleanUp: () => Promise<unknown> | undefined): void {
    const unobserve = this.process.observe((signals) => {
      if (!(signals & Signals.TERMINATED)) return;
      unobserve();
      const report = (): void => this.#info.onStop(this.#exit ?? this.#exitByKill());
      runAsHost(() => {
        this.#isCleaningUp = true;
        const cleaning = cleanUp();
        this.#isCleaningUp = false;
        void (cleaning?.then(report) ?? report());
      });
    });
  }

  readonly log = (entry: LogEntry): void => {
    // Code that was waiting on the host may outlive its process, but its logs are dropped.
    if (!this.process.isDead || this.#isCleaningUp) runAsHost(() => this.#info.log(entry));
  };

  exit(code: number, cause: "exited" | "stopped", reason?: string): void {
    this.#end({ code, cause }, reason ?? (cause === "stopped" ? `${this.process.label} was stopped` : undefined));
  }

  noteStopListener(): void {
    this.listensForStop = true;
  }

  failToStart(exit: Exit): void {
    this.#end(exit, `${this.process.label} cannot start: ${exit.message}`);
  }

  kill(): void {
    this.process.kill(ReturnCode.SYSCALL_KILL);
  }

  /** A shutdown waits for no handler: a process that has faulted, or does from now on, ends as a crash. */
  refuseToBeHeld(): void {
    this.#mayBeHeld = false;
    if ([...this.process.threads].some(faultOf)) this.#crash();
  }

  #crash(): void {
    this.process.kill(ReturnCode.EXCEPTION_KILL, `${this.process.label} crashed: ${this.#fault?.split("\n", 1)}`);
  }

  #end(exit: Exit, reason: string | undefined): void {
    if (this.process.isDead) return;
    this.#exit = exit;
    this.process.kill(exit.code, reason);
  }

  #onFault({ summary = "an exception", detail = summary }: ExceptionReport): void {
    this.#fault = withoutRuntimeFrames(detail);
    this.log({ severity: "error", tags: ["crash"], message: this.#fault });
    if (!this.#mayBeHeld) this.#crash();
  }

  #exitByKill(): Exit {
    const code = this.process.returnCode;
    if (code !== ReturnCode.EXCEPTION_KILL) return { code, cause: "killed" };
    return { code, cause: "crashed", message: this.#fault ?? "an exception in another of its threads" };
  }
}

function launchInfoOf(kernel: Kernel, info: StartInfo, process: ProcessObject): LaunchInfo {
  const { moniker, decl, program } = info;
  const { clock, seed } = kernel.scheduler;
  return {
    moniker,
    manifest: displayPath(decl.file),
    args: argumentsOf(program),
    environ: info.environ ?? [],
    droppedOutput: info.droppedOutput ?? [],
    config: info.config,
    time: clock.mode,
    seed: seed === undefined ? undefined : seedOfRun(seed, moniker, info.runNumber),
    ...placesOf(decl, info.given),
    namespace: kernel.move(info.namespace.openRoot({ isElf: info.runner === "elf" }), process),
    outgoing: info.outgoing.isValid ? kernel.move(info.outgoing, process) : undefined,
    numberedHandles: new Map(
      [...info.namespace.numberedHandles].map(([id, handle]) => [id, kernel.move(handle, process)]),
    ),
  };
}

/** Not drawn from the kernel's generator, so that it does not depend on the order in which programs start. */
function seedOfRun(seed: number, moniker: string, runNumber: number): number {
  return createHash("sha256").update(`${seed} ${runNumber} ${moniker}`).digest().readUInt32LE();
}
