import type { InspectorEvent } from "../objects/debug-host.ts";
import type { Cancel } from "../scheduler/scheduler.ts";
import { Status, ZxError } from "../status.ts";
import type { Outcome } from "../syscalls/debug.ts";
import { type Caller, waitFor } from "./caller.ts";
import type { Handle } from "./handle.ts";

/**
 * A session of the Chrome DevTools Protocol with one process, with the `Debugger` domain enabled. An uncaught error is
 * a kernel exception, and is not reported here. Closing it removes its breakpoints and lets the process run.
 */
export class Inspector implements Disposable {
  readonly #process: Handle;
  #unlisten: Cancel | undefined;

  /** @internal */
  constructor(process: Handle, onEvent: (event: InspectorEvent) => void) {
    this.#process = process;
    this.#unlisten = process.caller.sys.inspectorListen(process.value, onEvent);
  }

  /** Rejects with `INVALID_ARGS` and V8's message if V8 refuses. The process's handle must still be open. */
  async post<Result = unknown>(method: string, params: object = {}): Promise<Result> {
    if (!this.#unlisten) throw new ZxError(Status.BAD_STATE, "the inspector session has been closed");
    const { caller, value } = this.#process;
    const result = await outcomeOf(caller, `the inspector's reply to ${method}`, (onResult) =>
      caller.sys.inspectorPost(value, method, params, onResult),
    );
    return result as Result;
  }

  close(): void {
    this.#unlisten?.();
    this.#unlisten = undefined;
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

/** @internal */
export async function outcomeOf<T>(
  caller: Caller,
  what: string,
  begin: (onResult: (result: Outcome<T>) => void) => Cancel,
): Promise<T> {
  const outcome = await waitFor(caller, () => what, begin);
  if ("status" in outcome) throw new ZxError(outcome.status, outcome.detail);
  return outcome.value;
}
