import { ReturnCode } from "./constants.ts";
import type { ChannelTap } from "./objects/channel.ts";
import { ChannelObject } from "./objects/channel.ts";
import { Core } from "./objects/core.ts";
import type { RawHandle } from "./objects/handle-table.ts";
import { JobObject } from "./objects/job.ts";
import type { KernelObject } from "./objects/object.ts";
import { ProcessObject } from "./objects/process.ts";
import { ThreadObject } from "./objects/thread.ts";
import { Scheduler, type SchedulerOptions } from "./scheduler/scheduler.ts";
import type { Channel } from "./zx/channel.ts";
import type { Handle } from "./zx/handle.ts";
import { Zx } from "./zx/zx.ts";

export interface HostProcessOptions {
  /** Default: the root job. */
  readonly job?: JobObject;
  readonly ignoresQueueLimits?: boolean;
  readonly onWait?: () => void;
  readonly onDebugWrite?: (text: string) => void;
}

/** One simulated machine. Its methods are what a boot loader could do; programs get a `Zx` and nothing more. */
export class Kernel {
  readonly scheduler: Scheduler;
  readonly rootJob: JobObject;
  readonly #core: Core;

  constructor(options?: SchedulerOptions) {
    this.scheduler = new Scheduler(options);
    this.#core = new Core(this.scheduler, options?.seed);
    this.rootJob = new JobObject(this.#core);
  }

  /** Open handles, in processes and in unread messages. */
  get handleCount(): number {
    return this.#core.handleCount;
  }

  /** Shows `tap` every channel message. Set it before any program starts. */
  setTap(tap: ChannelTap): void {
    this.#core.tap = tap;
  }

  createJob(name: string, parent = this.rootJob): JobObject {
    const job = new JobObject(this.#core, parent);
    job.rename(name);
    return job;
  }

  /** A new process's first thread, not yet started. */
  createProcess(name: string, job = this.rootJob): ThreadObject {
    return new ThreadObject(new ProcessObject(job, name), "initial-thread");
  }

  /** Starts a process whose code is the host's own, such as the component manager or a test. */
  startHostProcess(
    name: string,
    { job, ignoresQueueLimits = false, onDebugWrite, onWait }: HostProcessOptions = {},
  ): Zx {
    const thread = this.createProcess(name, job);
    thread.process.ignoresQueueLimits = ignoresQueueLimits;
    thread.host = { enter: (task) => task(), onDebugWrite };
    thread.start();
    return Zx.of(thread, onWait);
  }

  /** Makes a handle to `object` in a host process. */
  grant<T extends Handle>(zx: Zx, object: KernelObject, rights?: number): T {
    return zx.caller.wrap(processOf(zx).handles.create(object, rights)) as T;
  }

  /** Moves a host process's handle into `process`. */
  move(handle: Handle, process: ProcessObject): RawHandle {
    return process.handles.insert(processOf(handle).handles.remove(handle.release()));
  }

  /** Moves a handle from one host process to another. */
  moveTo<T extends Handle>(handle: T, zx: Zx): T {
    return zx.caller.wrap(this.move(handle, processOf(zx))) as T;
  }

  /**
   * Cuts a channel in two, and gives a host process both new ends: first the one that faces `end`'s peer, then the one
   * that faces `end`. What `end` has not read yet is moved to the first.
   */
  splice(end: ChannelObject, zx: Zx): [Channel, Channel] {
    const [facingPeer, facingEnd] = end.splice();
    return [this.grant(zx, facingPeer), this.grant(zx, facingEnd)];
  }

  /** Ends every process, and with them every handle and timer. */
  halt(): void {
    this.rootJob.kill(ReturnCode.SYSCALL_KILL);
  }
}

/** The process behind a `Zx` or a handle on the kernel's own host thread. */
export function processOf(holder: Zx | Handle): ProcessObject {
  return holder.caller.processKey as ProcessObject;
}

/** The object behind a host process's channel handle. */
export function channelObjectOf(channel: Channel): ChannelObject {
  return processOf(channel).handles.get(channel.value, ChannelObject);
}
