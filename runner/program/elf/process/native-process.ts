import {
  type Cancel,
  type DebugHost,
  type ExceptionReport,
  type Frame,
  type Module,
  type ProcessObject,
  Signals,
  type Stack,
  Status,
  type ThreadObject,
  ThreadState,
} from "../../../kernel/index.ts";
import type { VmoObject } from "../../../kernel/native.ts";
import { FutexTable } from "../../../kernel/native.ts";
import type { Activity, LogEntry } from "../../../manager/index.ts";
import type { Call, StartRegisters } from "../calls/call.ts";
import { callTableFor } from "../calls/index.ts";
import { VDSO_BASE_PROPERTY } from "../calls/properties.ts";
import { TEXTS } from "../calls/system.ts";
import { backtraceOf, moduleOf } from "../crash/backtrace.ts";
import type { Fault } from "../crash/faults.ts";
import { unwind } from "../crash/unwind.ts";
import { HostMemory } from "../host/host-memory.ts";
import type { HostProcess } from "../host/host-process.ts";
import { At, type HostThread } from "../host/host-thread.ts";
import { AddressSpace } from "../image/address-space.ts";
import type { ElfFile } from "../image/elf-file.ts";
import { UserMemory } from "../image/user-memory.ts";
import { buildVdso, VDSO_NAME } from "../image/vdso.ts";
import { NativeThread, type ThreadOwner } from "./native-thread.ts";

export interface NativeProcessOptions {
  /** The executable, and all that it may load. */
  readonly files: readonly ElfFile[];
  readonly symbolFolders: readonly string[];
  readonly mayMakeExecutable: boolean;
  log(entry: LogEntry): void;
  exit(code: number): void;
  /** Told of a fault that the program does not handle itself. */
  onFault(report: ExceptionReport): void;
}

/** A kernel process whose code is native. It holds the scheduler for as long as any of its threads is running. */
export class NativeProcess implements ThreadOwner, DebugHost {
  readonly addressSpace: AddressSpace;
  readonly memory: UserMemory;
  readonly calls: readonly Call[];
  readonly vdso: { readonly vmo: VmoObject; readonly base: number };
  readonly futexes = new FutexTable();
  readonly properties = new Map<number, bigint>();
  readonly mayMakeExecutable: boolean;
  readonly exit: (code: number) => void;
  utcHandle = 0;
  /** The last fault that was left to a handler of the program's own. If the process crashes, it was not handled. */
  withheldFault: ExceptionReport | undefined;
  readonly #process: ProcessObject;
  readonly #host: HostProcess;
  readonly #options: NativeProcessOptions;
  readonly #textOffsets: ReadonlyMap<string, number>;
  readonly #threads = new Map<ThreadObject, NativeThread>();
  readonly #named = new Set<string>();
  #executing = 0;
  #release: Cancel | undefined;

  constructor(process: ProcessObject, host: HostProcess, options: NativeProcessOptions) {
    this.#process = process;
    this.#host = host;
    this.#options = options;
    this.mayMakeExecutable = options.mayMakeExecutable;
    this.exit = options.exit;
    this.addressSpace = new AddressSpace(process, new HostMemory(host, process.core.scheduler));
    this.memory = new UserMemory(this.addressSpace.root);
    const { byNumber, numbers } = callTableFor(options.files);
    this.calls = byNumber;
    const { file, textOffsets } = buildVdso(numbers, TEXTS, host.callEntry);
    const vmo = this.addressSpace.vmoOf(file, VDSO_NAME);
    this.vdso = { vmo, base: this.addressSpace.load(vmo).base };
    this.#textOffsets = textOffsets;
    this.properties.set(VDSO_BASE_PROPERTY, BigInt(this.vdso.base));
    process.isNative = true;
    process.debugHost = this;
    process.observe((signals) => signals & Signals.TERMINATED && this.#refreshHold());
  }

  addressOf(text: string): number {
    return this.vdso.base + (this.#textOffsets.get(text) ?? 0);
  }

  startThread(thread: ThreadObject, registers: StartRegisters): void {
    const native = new NativeThread(this, thread, this.#host.takeThread(), registers);
    this.#threads.set(thread, native);
    thread.host = {
      enter: (task) => task(),
      onFault: (report) => this.#onFault(native, report),
      interrupt: () => this.#host.interrupt(native.host),
      get isExecuting() {
        return native.isExecuting;
      },
    };
    thread.start(native.resume);
  }

  hostThreadOf(thread: ThreadObject): HostThread | undefined {
    return this.#threads.get(thread)?.host;
  }

  cpuTimeOf(thread: ThreadObject): bigint {
    const host = this.hostThreadOf(thread);
    return host ? this.#host.cpuTimeOf(host) : 0n;
  }

  onResume({ words }: HostThread): void {
    const { core, handles } = this.#process;
    const { hostEpoch = 0n, utcOffset } = core.scheduler.clock;
    words.setBigInt64(At.epoch, hostEpoch, true);
    words.setBigInt64(At.utcOffset, utcOffset, true);
    words.setUint32(At.utcHandle, handles.find(this.utcHandle) ? this.utcHandle : 0, true);
    this.addressSpace.host.mergeCopies();
    this.#executing++;
    this.#refreshHold();
  }

  onStop(handle: () => void): void {
    this.#executing--;
    this.addressSpace.host.mergeCopies();
    handle();
    this.#refreshHold();
  }

  onExit({ thread, host }: NativeThread): void {
    this.#threads.delete(thread);
    if (this.#threads.size === 0) return this.exit(0);
    this.#host.giveBack(host);
    thread.exit();
  }

  raise(native: NativeThread, { type, summary: what }: Fault, onResume: () => void): void {
    const summary = `${what} in thread "${native.thread.name}"`;
    native.thread.raise({ type, summary, detail: `${summary}\n${this.#backtraceOf(native)}` }, onResume);
  }

  logBacktrace(native: NativeThread): void {
    const message = `thread "${native.thread.name}" asked for a backtrace\n${this.#backtraceOf(native)}`;
    this.#options.log({ severity: "info", tags: ["runner"], message });
  }

  debugLog(text: string): void {
    this.#options.log({ severity: "warn", tags: ["debuglog"], message: text.replace(/\n$/, "") });
  }

  unsupported(what: string): number {
    const message = `${what} is not simulated here, and answers NOT_SUPPORTED`;
    if (!this.#named.has(what)) this.#options.log({ severity: "warn", tags: ["runner"], message });
    this.#named.add(what);
    return Status.NOT_SUPPORTED;
  }

  reportInternal(error: unknown): void {
    const message = `the host could not carry out a system call, which answers NO_RESOURCES: ${error}`;
    this.#options.log({ severity: "error", tags: ["runner"], message });
  }

  modules(): Module[] {
    return this.addressSpace.loadedFiles().map(moduleOf);
  }

  async readStack(thread: ThreadObject): Promise<Stack> {
    const native = this.#threads.get(thread);
    if (!native) return { frames: [], waits: [] };
    const resume = native.isExecuting ? thread.suspend() : undefined;
    if (resume) await new Promise<void>((resolve) => whenStopped(thread, resolve));
    const stack = { frames: this.#framesOf(native), waits: native.blockage ? [native.blockage.describe()] : [] };
    resume?.();
    return stack;
  }

  /** A program that serves something is not stuck for as long as one of its threads waits for work. */
  activity(isServer: boolean): Activity {
    const threads = [...this.#threads.values()];
    if (threads.some(({ thread }) => thread.state === ThreadState.BLOCKED_EXCEPTION))
      return { isDueToReturn: false, waits: [] };
    const isIdle = isServer && threads.some(({ blockage }) => blockage?.isIdle);
    const waits = threads.flatMap(({ thread, blockage }) => {
      if (isIdle && blockage?.isIdle) return [];
      const what = blockage?.describe() ?? "its own code, which is still running";
      return threads.length > 1 ? `${what} (in thread "${thread.name}")` : what;
    });
    return { isDueToReturn: !isIdle, waits };
  }

  #refreshHold(): void {
    const isExecuting = this.#executing > 0 && !this.#process.isDead;
    if (isExecuting === (this.#release !== undefined)) return;
    this.#release?.();
    this.#release = isExecuting ? this.#process.core.scheduler.hold() : undefined;
    this.#host.setAwaited(isExecuting);
  }

  #onFault(native: NativeThread, report: ExceptionReport): void {
    const described = { ...report, detail: report.detail ?? `${report.summary}\n${this.#backtraceOf(native)}` };
    const hasOwnHandler = [native.thread, this.#process].some(({ exceptions }) => exceptions.handlers.length > 0);
    this.withheldFault = hasOwnHandler ? described : undefined;
    if (!hasOwnHandler) this.#options.onFault(described);
  }

  #framesOf({ host }: NativeThread): Frame[] {
    const registers = { rip: Number(host.get("rip")), rsp: Number(host.get("rsp")), rbp: Number(host.get("rbp")) };
    const frames = unwind(registers, this.addressSpace.loadedFiles(), this.memory);
    // A thread in a call is in the launcher, which is no module of the program's.
    return host.event >= 0 ? frames.slice(1) : frames;
  }

  #backtraceOf(native: NativeThread): string {
    return backtraceOf(this.#framesOf(native), this.addressSpace.loadedFiles(), this.#options.symbolFolders);
  }
}

function whenStopped(thread: ThreadObject, then: () => void): void {
  const unobserve = thread.observe((signals) => {
    if (signals & Signals.THREAD_RUNNING) return;
    unobserve();
    then();
  });
}
