import { ReturnCode, Rights } from "../constants.ts";
import { reportOfThrown } from "../objects/exception.ts";
import type { RawHandle } from "../objects/handle-table.ts";
import { JobObject } from "../objects/job.ts";
import { ProcessObject } from "../objects/process.ts";
import { SuspendTokenObject, TaskObject } from "../objects/task.ts";
import { ThreadObject } from "../objects/thread.ts";
import { Status, ZxError } from "../status.ts";
import { closeMoved, takeForTransfer } from "./transfer.ts";

/** A thread's code. The thread ends when it returns, or when the promise that it returns resolves. */
export type RawEntry = (thread: ThreadObject, argument: RawHandle | undefined) => unknown;

export interface TaskInfo {
  readonly started: boolean;
  readonly exited: boolean;
  /** 0 until it has exited. */
  readonly returnCode: number;
  readonly debuggerAttached: boolean;
}

export function taskSyscalls(caller: ThreadObject) {
  const { core, process: self } = caller;
  const { handles } = self;

  /** The new thread's code runs where its creator's does, but its uncaught errors are its own. */
  function start(thread: ThreadObject, entry: RawEntry, argument?: RawHandle): void {
    const fault = (thrown: unknown, onResume?: () => void): void => thread.raise(reportOfThrown(thrown), onResume);
    // On a turn of its own, so that a thread that is held cannot leave its exception by returning.
    const exit = (): void => thread.post(() => thread.exit());
    const run = async (): Promise<unknown> => entry(thread, argument);
    thread.start(() => void run().then(exit, (thrown) => fault(thrown, exit)));
    thread.host = {
      onDebugWrite: (text) => caller.host.onDebugWrite?.(text),
      enter: (task) =>
        caller.host.enter(() => {
          try {
            task();
          } catch (thrown) {
            fault(thrown);
          }
        }),
    };
  }

  function childrenOf(task: TaskObject): TaskObject[] {
    if (task instanceof JobObject) return [...task.jobs, ...task.processes];
    return task instanceof ProcessObject ? [...task.threads] : [];
  }

  function killable(handle: number, rights: number): JobObject | ProcessObject {
    const task = handles.get(handle, TaskObject, rights);
    if (task instanceof JobObject || task instanceof ProcessObject) return task;
    throw new ZxError(Status.NOT_SUPPORTED, "this takes a job or a process, not a thread");
  }

  return {
    jobDefault: (): RawHandle => handles.create(self.job),

    processSelf: (): RawHandle => handles.create(self),

    threadSelf: (): RawHandle => handles.create(caller),

    jobCreate: (parent: number): RawHandle =>
      handles.create(new JobObject(core, handles.get(parent, JobObject, Rights.MANAGE_JOB))),

    jobSetCritical(jobHandle: number, processHandle: number, onlyIfNonZero: boolean): void {
      const job = handles.get(jobHandle, JobObject, Rights.DESTROY);
      const process = handles.get(processHandle, ProcessObject, Rights.WAIT);
      if (!process.job.lineage().includes(job))
        throw new ZxError(Status.INVALID_ARGS, "the process is not under the job");
      if (process.critical) throw new ZxError(Status.ALREADY_BOUND, "the process is already critical to a job");
      process.critical = { job, onlyIfNonZero };
    },

    processCreate: (job: number, name: string): RawHandle =>
      handles.create(new ProcessObject(handles.get(job, JobObject, Rights.MANAGE_PROCESS), name)),

    processStart(processHandle: number, threadHandle: number, entry: RawEntry, argument: number): void {
      const moved = argument === 0 ? [] : [{ value: argument }];
      try {
        const process = handles.get(processHandle, ProcessObject, Rights.WRITE);
        const thread = handles.get(threadHandle, ThreadObject, Rights.WRITE);
        if (thread.process !== process) throw new ZxError(Status.ACCESS_DENIED, "the thread is in another process");
        if (process.isStarted) throw new ZxError(Status.BAD_STATE, "the process has already started");
        thread.requireAlive();
        const [taken] = takeForTransfer(handles, moved);
        start(thread, entry, taken && process.handles.insert(taken));
      } finally {
        closeMoved(handles, moved);
      }
    },

    debugWrite: (text: string): void => caller.host.onDebugWrite?.(text),

    processExit: (returnCode: number): void => self.kill(returnCode),

    threadCreate: (process: number, name: string): RawHandle =>
      handles.create(new ThreadObject(handles.get(process, ProcessObject, Rights.MANAGE_THREAD), name)),

    threadStart(handle: number, entry: RawEntry): void {
      const thread = handles.get(handle, ThreadObject, Rights.MANAGE_THREAD);
      if (!thread.process.isStarted) throw new ZxError(Status.BAD_STATE, "a first thread is started with its process");
      start(thread, entry);
    },

    threadState: (handle: number): number => handles.get(handle, ThreadObject, Rights.INSPECT).state,

    taskInfo(handle: number): TaskInfo {
      const task = killable(handle, Rights.INSPECT);
      const started = task instanceof JobObject || task.isStarted;
      const debuggerAttached = task.debuggers.handlers.length > 0;
      return { started, exited: task.isDead, returnCode: task.returnCode, debuggerAttached };
    },

    taskChildren: (handle: number, type: number): bigint[] =>
      childrenOf(handles.get(handle, TaskObject, Rights.ENUMERATE))
        .filter((child) => child.type === type)
        .map(({ koid }) => koid),

    taskGetChild(handle: number, koid: bigint, type: number): RawHandle {
      const { object, rights } = handles.entry(handle, TaskObject, Rights.ENUMERATE);
      const child = childrenOf(object).find((each) => each.koid === koid && each.type === type);
      if (!child) throw new ZxError(Status.NOT_FOUND, `the task has no child with koid ${koid}`);
      return handles.create(child, child.defaultRights & rights);
    },

    taskKill: (handle: number): void => killable(handle, Rights.DESTROY).kill(ReturnCode.SYSCALL_KILL),

    taskSuspend(handle: number): RawHandle {
      const task = handles.get(handle, TaskObject, Rights.WRITE);
      if (task === caller || task === self) throw new ZxError(Status.NOT_SUPPORTED, "a task cannot suspend itself");
      if (!(task instanceof ThreadObject || task instanceof ProcessObject)) {
        throw new ZxError(Status.WRONG_TYPE, "a job cannot be suspended");
      }
      task.requireAlive();
      return handles.create(new SuspendTokenObject(core, task.suspend()));
    },
  };
}
