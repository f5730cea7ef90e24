import type { ThreadObject } from "../objects/thread.ts";
import { channelSyscalls } from "./channel.ts";
import { dataSyscalls } from "./data.ts";
import { debugSyscalls } from "./debug.ts";
import { exceptionSyscalls } from "./exception.ts";
import { objectSyscalls } from "./object.ts";
import { portSyscalls } from "./port.ts";
import { taskSyscalls } from "./task.ts";
import { timeSyscalls } from "./time.ts";

/**
 * All that a thread can ask of the kernel. Handles are numbers here, and arguments and results are plain data, so that
 * a call can cross to another host thread. A call that waits takes a callback last and returns its own cancellation.
 * The exception is starting a thread, which takes a function.
 */
export type Syscalls = ReturnType<typeof syscallsOf>;

export function syscallsOf(thread: ThreadObject) {
  // Spreading this many functions into a literal is 25 times slower, and was a third of the cost of a start.
  const onObjects = Object.assign(
    channelSyscalls(thread),
    objectSyscalls(thread),
    dataSyscalls(thread),
    portSyscalls(thread),
  );
  const onTasks = Object.assign(onObjects, taskSyscalls(thread), exceptionSyscalls(thread), debugSyscalls(thread));
  return Object.assign(onTasks, timeSyscalls(thread));
}
