import { ExceptionType, Status, type Syscalls, syscallsOf, type ThreadObject, ZxError } from "../../../kernel/index.ts";
import type { HandleTable } from "../../../kernel/native.ts";
import {
  type ArgumentType,
  type Blockage,
  type Call,
  type Caller,
  type CallingProcess,
  type Outcome,
  PENDING,
  type StartRegisters,
} from "../calls/call.ts";
import { type Fault, faultIn, isBacktraceRequest } from "../crash/faults.ts";
import { At, type HostThread, SIGURG, type Word } from "../host/host-thread.ts";
import type { Read, UserMemory } from "../image/user-memory.ts";

/** The first six arguments of a C function. The rest are on its stack. */
const ARGUMENT_REGISTERS = [At.rdi, At.rsi, At.rdx, At.rcx, At.r8, At.r9];

/** After so many in a row, each read of a virtual clock or yield takes time, or a loop of them would never end. */
const FREE_POLLS = 100;
const POLL_NANOSECONDS = 50_000n;

const BAD_CALL: Fault = { type: ExceptionType.POLICY_ERROR, summary: "a system call that does not exist" };

/** What a thread needs of its process. */
export interface ThreadOwner extends CallingProcess {
  readonly memory: UserMemory;
  readonly calls: readonly Call[];
  /** Called as a thread's code starts to run. */
  onResume(host: HostThread): void;
  /** Called as it stops. `handle` deals with why, and may let it go on. */
  onStop(handle: () => void): void;
  onExit(thread: NativeThread): void;
  raise(thread: NativeThread, fault: Fault, onResume: () => void): void;
  logBacktrace(thread: NativeThread): void;
  /** For an error that is the runner's or the host's, and not the program's. */
  reportInternal(error: unknown): void;
}

/** A kernel thread whose code is native. It turns what the host thread sends into calls and exceptions. */
export class NativeThread implements Caller {
  readonly thread: ThreadObject;
  readonly sys: Syscalls;
  readonly handles: HandleTable;
  readonly memory: UserMemory;
  readonly process: ThreadOwner;
  readonly host: HostThread;
  isExecuting = false;
  /** Set while it is in a call that waits. */
  blockage: Blockage | undefined;
  /** Lets its code go on: now, or once it is neither suspended nor in an exception. */
  readonly resume: () => void;
  #polls = 0;
  #hasPolled = false;

  constructor(process: ThreadOwner, thread: ThreadObject, host: HostThread, registers: StartRegisters) {
    this.thread = thread;
    this.sys = syscallsOf(thread);
    this.handles = thread.process.handles;
    this.memory = process.memory;
    this.process = process;
    this.host = host;
    host.clear();
    for (const [word, value] of Object.entries(registers)) host.set(word as Word, value);
    const handle = thread.gated(() => this.#handleEvent());
    host.onMessage = () => {
      this.isExecuting = false;
      thread.refresh();
      process.onStop(handle);
    };
    this.resume = thread.gated(() => {
      this.isExecuting = true;
      process.onResume(host);
      host.resume();
    });
  }

  reader(): Read {
    let read: Read | undefined;
    return (address, length) => {
      const sent = this.host.sentStack(address, length);
      if (sent) return sent;
      read ??= this.memory.reader();
      return read(address, length);
    };
  }

  writeResult(address: number, bytes: Uint8Array): void {
    this.memory.requireWritable(address, bytes);
    // By the time that a suspended thread resumes, the address may be bad.
    if (this.thread.isGated || !this.host.carry(address, bytes)) this.memory.write(address, bytes);
  }

  block<Result>(
    blockage: Blockage,
    begin: (onResult: (result: Result) => void) => unknown,
    finish: (result: Result) => Outcome,
  ): typeof PENDING {
    begin((result) => {
      this.blockage = undefined;
      this.#answer(() => finish(result));
    });
    this.blockage = blockage;
    return PENDING;
  }

  poll(result: () => Outcome): Outcome {
    const { clock } = this.thread.core.scheduler;
    this.#hasPolled = true;
    if (clock.mode !== "virtual" || ++this.#polls <= FREE_POLLS) return result();
    const sleep = (onWake: () => void): unknown => this.sys.sleepUntil(clock.now() + POLL_NANOSECONDS, false, onWake);
    return this.block<void>({ describe: () => "time to pass" }, sleep, result);
  }

  exit(): typeof PENDING {
    this.process.onExit(this);
    return PENDING;
  }

  #handleEvent(): void {
    const { host, process } = this;
    if (host.event >= 0) return this.#makeCall(process.calls[host.event]);
    if (host.event === -SIGURG) return this.resume();
    if (!isBacktraceRequest(host)) return process.raise(this, faultIn(host), this.resume);
    process.logBacktrace(this);
    this.resume();
  }

  #makeCall(call: Call | undefined): void {
    if (!call) return this.process.raise(this, BAD_CALL, this.resume);
    if (!this.#hasPolled) this.#polls = 0;
    this.#hasPolled = false;
    this.#answer(() => call.run(this, ...(call.types.map(this.#argument) as never[])));
  }

  readonly #argument = (type: ArgumentType, index: number): number | bigint => {
    const register = ARGUMENT_REGISTERS[index];
    const words = register === undefined ? this.#stackWord(index - ARGUMENT_REGISTERS.length) : this.host.words;
    const at = register ?? 0;
    switch (type) {
      case "u32":
        return words.getUint32(at, true);
      case "i32":
        return words.getInt32(at, true);
      case "u64":
        return words.getBigUint64(at, true);
      case "i64":
        return words.getBigInt64(at, true);
      default:
        return words.getUint32(at, true) + words.getUint32(at + 4, true) * 2 ** 32;
    }
  };

  #stackWord(index: number): DataView {
    const address = Number(this.host.get("rsp")) + 8 * (index + 1);
    const { buffer, byteOffset } = this.host.sentStack(address, 8) ?? this.memory.read(address, 8);
    return new DataView(buffer, byteOffset, 8);
  }

  #answer(step: () => Outcome): void {
    let outcome: Outcome;
    try {
      outcome = step();
    } catch (error) {
      if (!(error instanceof ZxError)) this.process.reportInternal(error);
      outcome = error instanceof ZxError ? error.status : Status.NO_RESOURCES;
    }
    if (outcome === PENDING) return;
    this.host.words.setBigInt64(At.rax, BigInt(outcome ?? Status.OK), true);
    this.resume();
  }
}
