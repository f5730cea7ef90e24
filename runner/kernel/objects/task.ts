import { ObjectType, Rights, Signals } from "../constants.ts";
import { Status, ZxError } from "../status.ts";
import type { Core } from "./core.ts";
import type { Exceptionate } from "./exceptionate.ts";
import { KernelObject } from "./object.ts";

/** A job, a process or a thread. Tasks live until they end, whether or not anyone holds a handle to them. */
export abstract class TaskObject extends KernelObject {
  abstract readonly exceptions: Exceptionate;
  abstract readonly debuggers: Exceptionate | undefined;
  override name = "";
  /** Set from the moment that the task starts to end, which is before `TERMINATED` is. */
  isDead = false;

  requireAlive(): void {
    if (this.isDead) throw new ZxError(Status.BAD_STATE, "the task has ended");
  }

  protected markTerminated(clear = 0): void {
    this.exceptions.shutDown();
    this.debuggers?.shutDown();
    this.updateSignals(clear, Signals.TERMINATED);
  }
}

/** Keeps a task suspended for as long as a handle to it is open. */
export class SuspendTokenObject extends KernelObject {
  readonly type = ObjectType.SUSPEND_TOKEN;
  readonly defaultRights = Rights.TRANSFER | Rights.INSPECT;
  override readonly onZeroHandles: () => void;

  constructor(core: Core, resume: () => void) {
    super(core);
    this.onZeroHandles = resume;
  }
}
