import { ClockId, INFINITE, ObjectType, TimerSlack } from "../constants.ts";
import type { ExceptionReport } from "../objects/exception.ts";
import type { RawHandle } from "../objects/handle-table.ts";
import type { ThreadObject } from "../objects/thread.ts";
import { type Syscalls, syscallsOf } from "../syscalls/index.ts";
import { requireTime } from "../syscalls/wait.ts";
import { type Caller, type DeadlineOptions, waitFor } from "./caller.ts";
import { Channel } from "./channel.ts";
import { Event, EventPair, Fifo, Socket, Vmo } from "./data.ts";
import { Handle, type HandleWait, waitMany } from "./handle.ts";
import { IoBuffer } from "./io-buffer.ts";
import { Port } from "./port.ts";
import { Exception, Job, Process, SuspendToken, Thread } from "./task.ts";
import { Clock, Timer } from "./time.ts";

const CLASSES: Readonly<Record<number, typeof Handle>> = {
  [ObjectType.PROCESS]: Process,
  [ObjectType.THREAD]: Thread,
  [ObjectType.VMO]: Vmo,
  [ObjectType.CHANNEL]: Channel,
  [ObjectType.EVENT]: Event,
  [ObjectType.PORT]: Port,
  [ObjectType.SOCKET]: Socket,
  [ObjectType.EVENTPAIR]: EventPair,
  [ObjectType.JOB]: Job,
  [ObjectType.FIFO]: Fifo,
  [ObjectType.TIMER]: Timer,
  [ObjectType.SUSPEND_TOKEN]: SuspendToken,
  [ObjectType.EXCEPTION]: Exception,
  [ObjectType.CLOCK]: Clock,
  [ObjectType.IOB]: IoBuffer,
};

/** One thread's view of the kernel: it makes objects, reads clocks and waits. Times are nanoseconds. */
export class Zx {
  /** @internal */
  readonly caller: Caller;

  /** @internal */
  constructor(
    sys: Syscalls,
    processKey: object,
    { canBlock = false, onWait, namedDeadline }: Partial<Pick<Caller, "canBlock" | "onWait" | "namedDeadline">> = {},
  ) {
    this.caller = {
      sys,
      processKey,
      canBlock,
      onWait,
      namedDeadline,
      waiters: new Set(),
      wrap: (raw) => new (CLASSES[raw.type] ?? Handle)(this.caller, raw),
      zxOf: Zx.of,
    };
  }

  /** @internal */
  static of(thread: ThreadObject, onWait?: () => void): Zx {
    return new Zx(syscallsOf(thread), thread.process, { onWait });
  }

  createChannel(): [Channel, Channel] {
    return this.#wrapPair(this.caller.sys.channelCreate());
  }

  createEvent(): Event {
    return this.#wrap(this.caller.sys.eventCreate());
  }

  createEventPair(): [EventPair, EventPair] {
    return this.#wrapPair(this.caller.sys.eventPairCreate());
  }

  createSocket({ datagram = false } = {}): [Socket, Socket] {
    return this.#wrapPair(this.caller.sys.socketCreate(datagram));
  }

  /** Each direction holds `count` elements. */
  createFifo(count: number, elementSize: number, options = 0): [Fifo, Fifo] {
    return this.#wrapPair(this.caller.sys.fifoCreate(count, elementSize, options));
  }

  createIoBuffer(): [IoBuffer, IoBuffer] {
    return this.#wrapPair(this.caller.sys.iobCreate());
  }

  createVmo(size: number, { resizable = false } = {}): Vmo {
    return this.#wrap(this.caller.sys.vmoCreate(size, resizable));
  }

  createTimer({
    clock = ClockId.MONOTONIC,
    slack = TimerSlack.CENTER,
  }: {
    clock?: number;
    slack?: number;
  } = {}): Timer {
    return this.#wrap(this.caller.sys.timerCreate(clock, slack));
  }

  createPort(): Port {
    return this.#wrap(this.caller.sys.portCreate());
  }

  /** A new handle to the job that this process runs in. */
  defaultJob(): Job {
    return this.#wrap(this.caller.sys.jobDefault());
  }

  /** A new handle to this process. */
  processSelf(): Process {
    return this.#wrap(this.caller.sys.processSelf());
  }

  /** A new handle to this thread. */
  threadSelf(): Thread {
    return this.#wrap(this.caller.sys.threadSelf());
  }

  /** A new handle to the UTC clock. */
  utcClock(): Clock {
    return this.#wrap(this.caller.sys.clockOpenUtc());
  }

  /** Takes over a handle from another thread of this process, so that waits on it are this thread's. */
  adopt<T extends Handle>(handle: T): T {
    const value = handle.valueFor(this.caller);
    handle.release();
    return this.#wrap({ value, type: handle.type, rights: handle.rights });
  }

  /** `zx_cprng_draw`, but drawn from the realm's seed so that a run repeats. They are no use as secrets. */
  randomBytes(count: number): Uint8Array {
    return this.caller.sys.cprngDraw(count);
  }

  monotonic(): bigint {
    return this.caller.sys.clockGetMonotonic();
  }

  boot(): bigint {
    return this.caller.sys.clockGetBoot();
  }

  utc(): bigint {
    return this.caller.sys.clockGetUtc();
  }

  /** The monotonic time that is `duration` from now, or `INFINITE` if that is beyond it. */
  deadlineAfter(duration: bigint, { name }: DeadlineOptions = {}): bigint {
    requireTime(duration);
    if (name && this.caller.namedDeadline) return this.caller.namedDeadline(name, duration);
    const deadline = this.monotonic() + duration;
    return deadline < INFINITE ? deadline : INFINITE;
  }

  sleepUntil(deadline: bigint): Promise<void> {
    const { caller } = this;
    const what = (): string => (deadline < INFINITE ? "time to pass" : "a deadline that never comes");
    return waitFor<void>(caller, what, (onWake) => caller.sys.sleepUntil(deadline, false, onWake));
  }

  /** Resolves with the signals that are set on each item, once any has one that it wants. Otherwise rejects with `WaitError`. */
  waitMany(items: readonly HandleWait[], deadline: bigint = INFINITE): Promise<readonly number[]> {
    return waitMany(this.caller, items, deadline);
  }

  /** Puts this thread in an exception. Resolves if a handler lets it go on; a `USER` exception always does. */
  raiseException(report: ExceptionReport): Promise<void> {
    const { caller } = this;
    const what = (): string => "the handler of its exception";
    return waitFor<void>(caller, what, (onResume) => caller.sys.threadRaiseException(report, onResume));
  }

  #wrap<T extends Handle>(raw: RawHandle): T {
    return this.caller.wrap(raw) as T;
  }

  #wrapPair<T extends Handle>([a, b]: readonly [RawHandle, RawHandle]): [T, T] {
    return [this.#wrap(a), this.#wrap(b)];
  }
}
