import { Limits, Rights, Signals, ThreadState } from "../constants.ts";
import type { RawHandle } from "../objects/handle-table.ts";
import { KernelObject, PeeredObject } from "../objects/object.ts";
import type { ThreadObject } from "../objects/thread.ts";
import type { Cancel } from "../scheduler/scheduler.ts";
import { Status, ZxError } from "../status.ts";
import { type Deadline, requireDeadline, Wait } from "./wait.ts";

export interface BasicInfo {
  readonly koid: bigint;
  /** The other end of a pair, a thread's process, or the job of a process or job. Otherwise 0. */
  readonly relatedKoid: bigint;
  readonly type: number;
  readonly rights: number;
}

export interface WaitItem {
  readonly handle: number;
  readonly signals: number;
}

export interface WaitResult {
  /** `OK`, `TIMED_OUT` or `CANCELED`. */
  readonly status: number;
  /** For each item, all the signals that are set, wanted or not. */
  readonly observed: readonly number[];
}

/** The calls that work on every kind of handle. */
export function objectSyscalls(thread: ThreadObject) {
  const { handles } = thread.process;

  function named(handle: number, right: number): KernelObject {
    const object = handles.get(handle, KernelObject, right);
    if (object.name === undefined) throw new ZxError(Status.NOT_SUPPORTED, "this type of object has no name");
    return object;
  }

  return {
    /** `reason` is shown to whoever finds the other end closed. */
    handleClose(handle: number, reason?: string): void {
      // The handles of a process that has ended are closed already, which its clean-up code cannot know.
      if (handle !== 0 && !thread.process.isDead) handles.remove(handle).close(reason);
    },

    handleDuplicate(handle: number, rights: number): RawHandle {
      const entry = handles.entry(handle, KernelObject, Rights.DUPLICATE);
      return handles.create(entry.object, entry.narrowed(rights));
    },

    handleReplace(handle: number, rights: number): RawHandle {
      const entry = handles.remove(handle);
      try {
        return handles.create(entry.object, entry.narrowed(rights));
      } finally {
        entry.close();
      }
    },

    objectInfo(handle: number): BasicInfo {
      const { object, rights } = handles.entry(handle, KernelObject);
      return { koid: object.koid, relatedKoid: object.relatedKoid, type: object.type, rights };
    },

    objectGetName: (handle: number): string => named(handle, Rights.GET_PROPERTY).name ?? "",

    objectSetName: (handle: number, name: string): void => named(handle, Rights.SET_PROPERTY).rename(name),

    objectSignal(handle: number, clear: number, set: number): void {
      const object = handles.get(handle, KernelObject, Rights.SIGNAL);
      requireUserSignals(object, clear | set);
      object.updateSignals(clear, set);
    },

    objectSignalPeer(handle: number, clear: number, set: number): void {
      // No handle to an unpaired object has SIGNAL_PEER, so asking for the right first would hide the real fault.
      const entry = handles.entry(handle, KernelObject);
      if (!(entry.object instanceof PeeredObject)) throw new ZxError(Status.NOT_SUPPORTED, "this object has no peer");
      entry.require(Rights.SIGNAL_PEER);
      requireUserSignals(entry.object, clear | set);
      entry.object.requirePeer().updateSignals(clear, set);
    },

    objectWait(items: readonly WaitItem[], deadline: Deadline, onResult: (result: WaitResult) => void): Cancel {
      requireDeadline(deadline);
      if (items.length > Limits.WAIT_MANY_ITEMS) {
        throw new ZxError(Status.OUT_OF_RANGE, `a wait takes at most ${Limits.WAIT_MANY_ITEMS} items`);
      }
      const watched = items.map(({ handle, signals }) => ({
        entry: handles.entry(handle, KernelObject, Rights.WAIT),
        wanted: signals,
      }));
      const resultOf = (status: number, closed?: unknown): WaitResult => ({
        status,
        observed: watched.map(
          ({ entry }) => (entry.object.signals | (entry === closed ? Signals.HANDLE_CLOSED : 0)) >>> 0,
        ),
      });
      const state = items.length === 1 ? ThreadState.BLOCKED_WAIT_ONE : ThreadState.BLOCKED_WAIT_MANY;
      const wait = new Wait(thread, state, onResult);
      for (const { entry, wanted } of watched) {
        const check = (signals: number): void => {
          if (signals & wanted) wait.finish(resultOf(Status.OK));
        };
        check(entry.object.signals);
        wait.own(entry.object.observe(check));
        wait.own(entry.watch(() => wait.finish(resultOf(Status.CANCELED, entry))));
      }
      wait.until(deadline, () => resultOf(Status.TIMED_OUT));
      return wait.cancel;
    },
  };
}

function requireUserSignals(object: KernelObject, bits: number): void {
  if (bits & ~object.userSignals) throw new ZxError(Status.INVALID_ARGS, "only the kernel may change these signals");
}
