import { ObjectType } from "../constants.ts";
import type { InspectorEvent, Module, Stack, StackOptions } from "../objects/debug-host.ts";
import type { ExceptionReport } from "../objects/exception.ts";
import type { RawEntry, TaskInfo } from "../syscalls/task.ts";
import type { Caller } from "./caller.ts";
import type { Channel } from "./channel.ts";
import { Inspector, outcomeOf } from "./debug.ts";
import { Handle, NamedHandle } from "./handle.ts";
import type { Zx } from "./zx.ts";

/** A thread's code. The thread ends when it returns or its promise resolves; an uncaught error is an exception. */
export type ThreadEntry = (zx: Zx, argument: Handle | undefined) => unknown;

export class SuspendToken extends Handle {
  declare readonly type: typeof ObjectType.SUSPEND_TOKEN;
}

export class Task extends NamedHandle {
  /** Each message on it is a `zx_exception_info_t` with one `Exception` handle. */
  createExceptionChannel({ debugger: isDebugger = false } = {}): Channel {
    return this.caller.wrap(this.caller.sys.taskCreateExceptionChannel(this.value, isDebugger)) as Channel;
  }

  /** A thread or process runs nothing until every token is closed. */
  suspend(): SuspendToken {
    return this.caller.wrap(this.caller.sys.taskSuspend(this.value)) as SuspendToken;
  }

  /** Ends a process, or a job with everything under it. A thread cannot be killed alone. */
  kill(): void {
    this.caller.sys.taskKill(this.value);
  }
}

export class Job extends Task {
  declare readonly type: typeof ObjectType.JOB;

  status(): TaskInfo {
    return this.caller.sys.taskInfo(this.value);
  }

  createJob(): Job {
    return this.caller.wrap(this.caller.sys.jobCreate(this.value)) as Job;
  }

  createProcess(name: string): Process {
    return this.caller.wrap(this.caller.sys.processCreate(this.value, name)) as Process;
  }

  /** This job is killed when `process`, which must be under it, ends. */
  setCritical(process: Process, { onlyIfNonZero = false } = {}): void {
    this.caller.sys.jobSetCritical(this.value, process.valueFor(this.caller), onlyIfNonZero);
  }

  jobKoids(): bigint[] {
    return this.caller.sys.taskChildren(this.value, ObjectType.JOB);
  }

  processKoids(): bigint[] {
    return this.caller.sys.taskChildren(this.value, ObjectType.PROCESS);
  }

  getJob(koid: bigint): Job {
    return this.caller.wrap(this.caller.sys.taskGetChild(this.value, koid, ObjectType.JOB)) as Job;
  }

  getProcess(koid: bigint): Process {
    return this.caller.wrap(this.caller.sys.taskGetChild(this.value, koid, ObjectType.PROCESS)) as Process;
  }
}

export class Process extends Task {
  declare readonly type: typeof ObjectType.PROCESS;

  status(): TaskInfo {
    return this.caller.sys.taskInfo(this.value);
  }

  createThread(name: string): Thread {
    return this.caller.wrap(this.caller.sys.threadCreate(this.value, name)) as Thread;
  }

  /** Runs `entry` on the first thread. `argument` moves into the process, and is closed if the start fails. */
  start(thread: Thread, entry: ThreadEntry, argument?: Handle): void {
    const { caller } = this;
    const [threadValue, argumentValue = 0] = [thread.valueFor(caller), argument?.valueFor(caller)];
    argument?.release();
    caller.sys.processStart(this.value, threadValue, rawEntry(caller, entry), argumentValue);
  }

  threadKoids(): bigint[] {
    return this.caller.sys.taskChildren(this.value, ObjectType.THREAD);
  }

  getThread(koid: bigint): Thread {
    return this.caller.wrap(this.caller.sys.taskGetChild(this.value, koid, ObjectType.THREAD)) as Thread;
  }

  /** The source files of its program. Needs `INSPECT`. */
  modules(): readonly Module[] {
    return this.caller.sys.processModules(this.value);
  }

  /** V8's inspector, for a program on a worker. Needs `READ`, `WRITE` and `MANAGE_PROCESS`. */
  openInspector(onEvent: (event: InspectorEvent) => void): Inspector {
    return new Inspector(this, onEvent);
  }
}

export class Thread extends Task {
  declare readonly type: typeof ObjectType.THREAD;

  /** One of `ThreadState`. */
  get state(): number {
    return this.caller.sys.threadState(this.value);
  }

  /** Where it is now, whether it runs, blocks, idles or is held in an exception. Needs `READ` and `INSPECT`. */
  readStack(options: StackOptions = {}): Promise<Stack> {
    const { caller } = this;
    return outcomeOf(caller, "a thread's stack", (onResult) =>
      caller.sys.threadReadStack(this.value, options, onResult),
    );
  }

  /** Starts a further thread of a process that is running. */
  start(entry: ThreadEntry): void {
    this.caller.sys.threadStart(this.value, rawEntry(this.caller, entry));
  }
}

/** A thread is held in its exception until this handle is closed. `state` then decides what happens next. */
export class Exception extends Handle {
  declare readonly type: typeof ObjectType.EXCEPTION;

  /** One of `ExceptionState`. Default `TRY_NEXT`. */
  get state(): number {
    return this.caller.sys.exceptionGetState(this.value);
  }

  set state(state: number) {
    this.caller.sys.exceptionSetState(this.value, state);
  }

  /** One of `ExceptionStrategy`. Only a process's debugger may set it. */
  get strategy(): number {
    return this.caller.sys.exceptionGetStrategy(this.value);
  }

  set strategy(strategy: number) {
    this.caller.sys.exceptionSetStrategy(this.value, strategy);
  }

  report(): ExceptionReport {
    return this.caller.sys.exceptionGetReport(this.value);
  }

  getThread(): Thread {
    return this.caller.wrap(this.caller.sys.exceptionGetThread(this.value)) as Thread;
  }

  getProcess(): Process {
    return this.caller.wrap(this.caller.sys.exceptionGetProcess(this.value)) as Process;
  }
}

function rawEntry(creator: Caller, entry: ThreadEntry): RawEntry {
  return (thread, argument) => {
    const zx = creator.zxOf(thread);
    return entry(zx, argument && zx.caller.wrap(argument));
  };
}
