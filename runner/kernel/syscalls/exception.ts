import {
  ExceptionChannelType,
  ExceptionState,
  ExceptionStrategy,
  ExceptionType,
  Rights,
  ThreadState,
} from "../constants.ts";
import { ExceptionObject, type ExceptionReport } from "../objects/exception.ts";
import type { RawHandle } from "../objects/handle-table.ts";
import { JobObject } from "../objects/job.ts";
import type { ProcessObject } from "../objects/process.ts";
import { TaskObject } from "../objects/task.ts";
import { ThreadObject } from "../objects/thread.ts";
import type { Cancel } from "../scheduler/scheduler.ts";
import { Status, ZxError } from "../status.ts";
import { Wait } from "./wait.ts";

const TO_HANDLE_EXCEPTIONS = Rights.INSPECT | Rights.DUPLICATE | Rights.TRANSFER | Rights.MANAGE_THREAD;

export function exceptionSyscalls(caller: ThreadObject) {
  const { handles } = caller.process;
  const exception = (handle: number, rights = 0): ExceptionObject => handles.get(handle, ExceptionObject, rights);

  return {
    taskCreateExceptionChannel(handle: number, isDebugger: boolean): RawHandle {
      const entry = handles.entry(handle, TaskObject, TO_HANDLE_EXCEPTIONS);
      const task = entry.object;
      if (!(task instanceof ThreadObject)) entry.require(Rights.ENUMERATE);
      const exceptionate = isDebugger ? task.debuggers : task.exceptions;
      if (!exceptionate) throw new ZxError(Status.INVALID_ARGS, "a thread has no debugger channel");
      task.requireAlive();
      const channel = handles.insert(exceptionate.bind(caller.core, entry.rights));
      // A job's debugger hears only of new processes.
      if (!(isDebugger && task instanceof JobObject))
        for (const process of processesOf(task)) process.debugHost?.onWatched?.();
      return channel;
    },

    /** `onResume` is called if the thread is allowed to go on. */
    threadRaiseException(report: ExceptionReport, onResume: () => void): Cancel {
      const { THREAD_STARTING, THREAD_EXITING, PROCESS_STARTING, POLICY_ERROR } = ExceptionType;
      if (!Object.values<number>(ExceptionType).includes(report.type)) {
        throw new ZxError(Status.INVALID_ARGS, `${report.type} is not a type of exception`);
      }
      if ([THREAD_STARTING, THREAD_EXITING, PROCESS_STARTING, POLICY_ERROR].some((type) => type === report.type)) {
        throw new ZxError(Status.INVALID_ARGS, "only the kernel raises this type of exception");
      }
      const wait = new Wait<void>(caller, ThreadState.BLOCKED_EXCEPTION, onResume);
      caller.raise({ ...report }, () => wait.finish());
      return wait.cancel;
    },

    exceptionGetReport: (handle: number): ExceptionReport => exception(handle, Rights.INSPECT).report,

    exceptionGetThread(handle: number): RawHandle {
      const { thread, handler } = exception(handle);
      return handles.create(thread, thread.defaultRights & handler.rights);
    },

    exceptionGetProcess(handle: number): RawHandle {
      const { thread, handler } = exception(handle);
      if (handler.type === ExceptionChannelType.THREAD) {
        throw new ZxError(Status.ACCESS_DENIED, "a thread's exception channel gives no access to its process");
      }
      return handles.create(thread.process, thread.process.defaultRights & handler.rights);
    },

    exceptionGetState: (handle: number): number => exception(handle, Rights.GET_PROPERTY).state,

    exceptionSetState(handle: number, state: number): void {
      exception(handle, Rights.SET_PROPERTY).state = requireOneOf(ExceptionState, state);
    },

    exceptionGetStrategy: (handle: number): number => exception(handle, Rights.GET_PROPERTY).strategy,

    exceptionSetStrategy(handle: number, strategy: number): void {
      const object = exception(handle, Rights.SET_PROPERTY);
      if (object.handler.type !== ExceptionChannelType.DEBUGGER) {
        throw new ZxError(Status.BAD_STATE, "only a process's debugger can ask for a second chance");
      }
      object.strategy = requireOneOf(ExceptionStrategy, strategy);
    },
  };
}

function processesOf(task: TaskObject): ProcessObject[] {
  if (task instanceof JobObject) return [...task.processes, ...[...task.jobs].flatMap(processesOf)];
  return [task instanceof ThreadObject ? task.process : (task as ProcessObject)];
}

function requireOneOf(choices: Record<string, number>, value: number): number {
  if (Object.values(choices).includes(value)) return value;
  throw new ZxError(Status.INVALID_ARGS, `${value} is not one of ${Object.keys(choices).join(", ")}`);
}
