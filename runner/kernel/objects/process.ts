import { ExceptionChannelType, ObjectType, ReturnCode } from "../constants.ts";
import type { Cancel } from "../scheduler/scheduler.ts";
import type { DebugHost } from "./debug-host.ts";
import { Exceptionate } from "./exceptionate.ts";
import { HandleTable } from "./handle-table.ts";
import type { JobObject } from "./job.ts";
import { TaskObject } from "./task.ts";
import type { ThreadObject } from "./thread.ts";

export class ProcessObject extends TaskObject {
  readonly type = ObjectType.PROCESS;
  readonly defaultRights = 0x6d3cf;
  readonly exceptions = new Exceptionate(ExceptionChannelType.PROCESS);
  readonly debuggers = new Exceptionate(ExceptionChannelType.DEBUGGER);
  readonly job: JobObject;
  readonly handles = new HandleTable();
  readonly threads = new Set<ThreadObject>();
  /** The name in messages, which is not cut to Zircon's 31 bytes. */
  readonly label: string;
  /** Whether its code is a Fuchsia executable. */
  isNative = false;
  isStarted = false;
  returnCode = 0;
  suspendCount = 0;
  /** Lifts the limits on unread messages and packets, for a process that writes on behalf of many others. */
  ignoresQueueLimits = false;
  debugHost: DebugHost | undefined;
  critical: { readonly job: JobObject; readonly onlyIfNonZero: boolean } | undefined;

  constructor(job: JobObject, name: string) {
    super(job.core);
    job.requireAlive();
    this.job = job;
    this.label = name;
    this.rename(name);
    job.processes.add(this);
    job.refreshSignals();
  }

  override get relatedKoid(): bigint {
    return this.job.koid;
  }

  suspend(): Cancel {
    const change = (by: number): void => {
      this.suspendCount += by;
      for (const thread of this.threads) thread.refresh();
    };
    change(1);
    return () => change(-1);
  }

  /** `reason` is what the peers of its channels are told. */
  kill(returnCode: number, reason = `${this.label} ${describeEnd(returnCode)}`): void {
    if (this.isDead) return;
    this.isDead = true;
    this.returnCode = returnCode;
    for (const thread of this.threads) thread.kill();
    this.handles.closeAll(reason);
    this.job.processes.delete(this);
    this.markTerminated();
    this.job.refreshSignals();
    if (this.critical && !(this.critical.onlyIfNonZero && returnCode === 0)) {
      this.critical.job.kill(ReturnCode.CRITICAL_PROCESS_KILL);
    }
  }

  override onZeroHandles(): void {
    if (!this.isStarted && this.threads.size === 0) this.kill(0);
  }
}

function describeEnd(returnCode: number): string {
  if (returnCode === ReturnCode.EXCEPTION_KILL) return "crashed";
  if (returnCode === ReturnCode.SYSCALL_KILL || returnCode === ReturnCode.CRITICAL_PROCESS_KILL) return "was killed";
  return returnCode === 0 ? "exited" : `exited with code ${returnCode}`;
}
