import { ExceptionChannelType, ExceptionType, ObjectType, ReturnCode, Signals, ThreadState } from "../constants.ts";
import { Queue } from "../queue.ts";
import type { Cancel, Task } from "../scheduler/scheduler.ts";
import { Status, ZxError } from "../status.ts";
import { deliverException, type ExceptionReport } from "./exception.ts";
import { Exceptionate } from "./exceptionate.ts";
import type { ProcessObject } from "./process.ts";
import { TaskObject } from "./task.ts";

/** What runs a thread's code. The kernel decides when; the host decides where, and what an uncaught error does. */
export interface ThreadHost {
  enter(task: Task): void;
  /** Told of a fault as it happens, before any exception handler is. */
  onFault?(report: ExceptionReport): void;
  /** Takes what the thread writes to the debug log. */
  onDebugWrite?(text: string): void;
  /** Whether native code is running for it now. It is not reported as suspended until that has stopped. */
  readonly isExecuting?: boolean;
  /** Asks that code to stop, and then to call `refresh`. */
  interrupt?(): void;
}

export interface Blocker {
  /** One of the `BLOCKED_` thread states. */
  readonly state: number;
  /** Its place in its thread's list. */
  index: number;
  abandon(): void;
}

/** Runs a program's tasks on the scheduler. While it is held they are queued, and once it is dead they are dropped. */
export class ThreadObject extends TaskObject {
  readonly type = ObjectType.THREAD;
  readonly defaultRights = 0x4d2cf;
  readonly exceptions = new Exceptionate(ExceptionChannelType.THREAD);
  readonly debuggers = undefined;
  readonly process: ProcessObject;
  /** In no order. A `Set` would reallocate its table on nearly every wait. */
  readonly #blockers: Blocker[] = [];
  /** The exceptions that it is in. Each holds it until its delivery ends. */
  readonly reports = new Set<ExceptionReport>();
  /** The `ExceptionChannelType` of the handler that it last waited for. */
  handlerType: number = ExceptionChannelType.NONE;
  host: ThreadHost = { enter: (task) => task() };
  #isStarted = false;
  #suspendCount = 0;
  readonly #inOrder = new Queue<Task>();
  /** Turns that came up while it was held. */
  readonly #parked = new Queue<Task>();
  #isUnparking = false;
  #isOccupied = false;
  readonly #takeTurn = this.gated(() => this.#runNext());

  constructor(process: ProcessObject, name: string) {
    super(process.core);
    process.requireAlive();
    this.process = process;
    this.rename(name);
    process.threads.add(this);
  }

  override get relatedKoid(): bigint {
    return this.process.koid;
  }

  /** Whether a `gated` task would have to wait. */
  get isGated(): boolean {
    return this.#isHeld || this.#parked.size > 0;
  }

  get state(): number {
    if (this.isDead) return ThreadState.DEAD;
    if (!this.#isStarted) return ThreadState.NEW;
    if (this.reports.size > 0) return ThreadState.BLOCKED_EXCEPTION;
    if (this.#isSuspended && !this.host.isExecuting) return ThreadState.SUSPENDED;
    return this.#blockers.at(-1)?.state ?? ThreadState.RUNNING;
  }

  /** Whether any handler would be offered a fault of this thread. */
  get isWatched(): boolean {
    const { debuggers, exceptions, job } = this.process;
    const exceptionates = [this.exceptions, debuggers, exceptions, ...job.lineage().map((each) => each.exceptions)];
    return exceptionates.some(({ handlers }) => handlers.length > 0);
  }

  /** Runs `entry` once the debuggers that are told of a new process and a new thread have let it go. */
  start(entry?: Task): void {
    this.requireAlive();
    if (this.#isStarted) throw new ZxError(Status.BAD_STATE, "the thread has already started");
    const isFirst = !this.process.isStarted;
    this.#isStarted = this.process.isStarted = true;
    const announceThread = (): void => this.raise({ type: ExceptionType.THREAD_STARTING });
    if (isFirst) this.raise({ type: ExceptionType.PROCESS_STARTING }, announceThread);
    else announceThread();
    if (entry) this.post(entry);
  }

  /** Runs `task` on a turn of its own, after those posted before it. */
  post(task: Task): void {
    if (this.isDead) return;
    this.#inOrder.push(task);
    if (this.#inOrder.size === 1) this.core.scheduler.post(this.#takeTurn);
  }

  /** Makes a scheduler task that runs `task` as this thread, in no particular order with its other work. */
  gated(task: Task): Task {
    return () => {
      if (this.isDead) return;
      if (this.isGated) this.#parked.push(task);
      else this.host.enter(task);
    };
  }

  /** Gives the thread no further turn while its code is still running the last one, on another host thread. */
  setOccupied(isOccupied: boolean): void {
    this.#isOccupied = isOccupied;
    this.#unpark();
  }

  /** Holds the thread while the exception goes to its handlers. A fault that nobody handles kills the process. */
  raise(report: ExceptionReport, onResume?: () => void): void {
    if (this.isDead) return;
    const isFault = isFatal(report.type);
    if (isFault) this.host.onFault?.(report);
    if (this.isDead) return;
    this.reports.add(report);
    deliverException(this, report, (handled) => {
      this.reports.delete(report);
      if (isFault && !handled) {
        const { label } = this.process;
        this.process.kill(ReturnCode.EXCEPTION_KILL, report.summary && `${label} crashed: ${report.summary}`);
      }
      onResume?.();
      this.refresh();
    });
    this.refresh();
  }

  addBlocker(blocker: Blocker): void {
    blocker.index = this.#blockers.push(blocker) - 1;
  }

  removeBlocker({ index }: Blocker): void {
    const last = this.#blockers.pop();
    if (!last || last.index === index) return;
    last.index = index;
    this.#blockers[index] = last;
  }

  suspend(): Cancel {
    this.#suspendCount++;
    this.refresh();
    return () => {
      this.#suspendCount--;
      this.refresh();
    };
  }

  /** Brings the signals, and any parked work, up to date with the holds. */
  refresh(): void {
    if (this.isDead || !this.#isStarted) return;
    if (this.#isSuspended && this.host.isExecuting) return this.host.interrupt?.();
    const signal = this.#isSuspended ? Signals.THREAD_SUSPENDED : Signals.THREAD_RUNNING;
    this.updateSignals(Signals.THREAD_RUNNING | Signals.THREAD_SUSPENDED, signal);
    this.#unpark();
  }

  /** The thread's code has finished. The process ends with its last thread. */
  exit(): void {
    this.raise({ type: ExceptionType.THREAD_EXITING }, () => {
      this.#end();
      if (![...this.process.threads].some((thread) => thread.#isStarted)) this.process.kill(0);
    });
  }

  /** Only as its process ends. A debugger is still told, but is not waited for. */
  kill(): void {
    const wasTold = [...this.reports].some(({ type }) => type === ExceptionType.THREAD_EXITING);
    if (this.#isStarted && !wasTold) deliverException(this, { type: ExceptionType.THREAD_EXITING }, () => {});
    this.#end();
  }

  override onZeroHandles(): void {
    if (this.#isStarted) return;
    this.#end();
    if (this.process.handleCount === 0) this.process.onZeroHandles();
  }

  get #isSuspended(): boolean {
    return this.#suspendCount + this.process.suspendCount > 0;
  }

  get #isHeld(): boolean {
    return this.#isOccupied || this.#isSuspended || this.reports.size > 0;
  }

  /** One at a time, oldest first, since each may hold the thread again. */
  #unpark(): void {
    if (this.#isUnparking || this.#isHeld || this.#parked.size === 0) return;
    this.#isUnparking = true;
    this.core.scheduler.post(() => {
      this.#isUnparking = false;
      const task = this.#isHeld ? undefined : this.#parked.shift();
      this.#unpark();
      if (task) this.host.enter(task);
    });
  }

  #runNext(): void {
    const task = this.#inOrder.shift();
    if (this.#inOrder.size > 0) this.core.scheduler.post(this.#takeTurn);
    task?.();
  }

  #end(): void {
    if (this.isDead) return;
    this.isDead = true;
    for (const blocker of [...this.#blockers]) blocker.abandon();
    this.#inOrder.drain();
    this.#parked.drain();
    this.process.threads.delete(this);
    this.markTerminated(Signals.THREAD_RUNNING | Signals.THREAD_SUSPENDED);
  }
}

function isFatal(type: number): boolean {
  const SYNTHETIC = 0x8000;
  return !(type & SYNTHETIC) || type === ExceptionType.POLICY_ERROR;
}
