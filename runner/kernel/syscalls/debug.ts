import { Rights, ThreadState } from "../constants.ts";
import type { InspectorEvent, InspectorHost, Module, Stack, StackOptions } from "../objects/debug-host.ts";
import { ProcessObject } from "../objects/process.ts";
import { ThreadObject } from "../objects/thread.ts";
import type { Cancel } from "../scheduler/scheduler.ts";
import { Status, ZxError } from "../status.ts";
import type { Failure } from "./channel.ts";
import { Wait } from "./wait.ts";

export type Outcome<T> = { readonly value: T } | Failure;

/** The inspector can read and change anything in a process. */
const TO_INSPECT = Rights.READ | Rights.WRITE | Rights.MANAGE_PROCESS;

export function debugSyscalls(caller: ThreadObject) {
  const { handles } = caller.process;

  function inspectorOf(handle: number): InspectorHost {
    const process = handles.get(handle, ProcessObject, TO_INSPECT);
    process.requireAlive();
    if (process.debugHost?.inspector) return process.debugHost.inspector;
    const why = `${process.label} shares the manager's thread, so it cannot be paused: it needs --isolate or the "node_worker" runner`;
    throw new ZxError(Status.NOT_SUPPORTED, why);
  }

  /** The answer comes from another host thread, and no virtual time passes meanwhile. */
  function deliver<T>(answer: Promise<T>, onResult: (result: Outcome<T>) => void): Cancel {
    const wait = new Wait(caller, ThreadState.BLOCKED_CHANNEL, onResult);
    wait.own(caller.core.scheduler.hold());
    answer.then(
      (value) => wait.finish({ value }),
      (error: unknown) => {
        const { status, detail } = error instanceof ZxError ? error : new ZxError(Status.INTERNAL, String(error));
        wait.finish({ status, detail });
      },
    );
    return wait.cancel;
  }

  return {
    processModules(handle: number): readonly Module[] {
      const process = handles.get(handle, ProcessObject, Rights.INSPECT);
      process.requireAlive();
      return process.debugHost?.modules() ?? [];
    },

    threadReadStack(handle: number, options: StackOptions, onResult: (result: Outcome<Stack>) => void): Cancel {
      const thread = handles.get(handle, ThreadObject, Rights.READ | Rights.INSPECT);
      thread.requireAlive();
      const stack = thread.process.debugHost?.readStack(thread, options);
      return deliver(stack ?? Promise.resolve({ frames: [], waits: [] }), onResult);
    },

    inspectorListen(handle: number, onEvent: (event: InspectorEvent) => void): Cancel {
      let isOpen = true;
      const unlisten = inspectorOf(handle).listen((event) => caller.post(() => isOpen && onEvent(event)));
      // It never finishes, and is here to end with the caller.
      const wait = new Wait<void>(caller, ThreadState.BLOCKED_CHANNEL, () => {});
      wait.own(() => {
        isOpen = false;
        unlisten();
      });
      return wait.cancel;
    },

    inspectorPost: (
      handle: number,
      method: string,
      params: object,
      onResult: (result: Outcome<unknown>) => void,
    ): Cancel => deliver(inspectorOf(handle).post(method, params), onResult),
  };
}
