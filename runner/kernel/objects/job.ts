import { ExceptionChannelType, Limits, ObjectType, Signals } from "../constants.ts";
import { Status, ZxError } from "../status.ts";
import type { Core } from "./core.ts";
import { Exceptionate } from "./exceptionate.ts";
import type { ProcessObject } from "./process.ts";
import { TaskObject } from "./task.ts";

export class JobObject extends TaskObject {
  readonly type = ObjectType.JOB;
  readonly defaultRights = 0x7dfcf;
  readonly exceptions = new Exceptionate(ExceptionChannelType.JOB);
  readonly debuggers = new Exceptionate(ExceptionChannelType.JOB_DEBUGGER, Limits.JOB_DEBUGGERS);
  readonly parent: JobObject | undefined;
  readonly jobs = new Set<JobObject>();
  readonly processes = new Set<ProcessObject>();
  returnCode = 0;

  constructor(core: Core, parent?: JobObject) {
    super(core, Signals.JOB_NO_JOBS | Signals.JOB_NO_PROCESSES);
    this.parent = parent;
    if (!parent) return;
    parent.requireAlive();
    if (parent.lineage().length > Limits.JOB_DEPTH) {
      throw new ZxError(Status.OUT_OF_RANGE, `jobs nest at most ${Limits.JOB_DEPTH} deep`);
    }
    parent.jobs.add(this);
    parent.refreshSignals();
  }

  override get relatedKoid(): bigint {
    return this.parent?.koid ?? 0n;
  }

  /** This job, then each ancestor up to the root. */
  lineage(): JobObject[] {
    return [this, ...(this.parent?.lineage() ?? [])];
  }

  refreshSignals(): void {
    this.setSignal(Signals.JOB_NO_JOBS, this.jobs.size === 0);
    this.setSignal(Signals.JOB_NO_PROCESSES, this.processes.size === 0);
    this.#endIfUnreachable();
  }

  kill(returnCode: number): void {
    if (this.isDead) return;
    this.isDead = true;
    this.returnCode = returnCode;
    for (const job of this.jobs) job.kill(returnCode);
    for (const process of this.processes) process.kill(returnCode);
    this.markTerminated();
    this.parent?.jobs.delete(this);
    this.parent?.refreshSignals();
  }

  override onZeroHandles(): void {
    this.#endIfUnreachable();
  }

  /** An empty job that nobody holds can never be used again. */
  #endIfUnreachable(): void {
    if (this.parent && this.handleCount === 0 && this.jobs.size + this.processes.size === 0) this.kill(0);
  }
}
