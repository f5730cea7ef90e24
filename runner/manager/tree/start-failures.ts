import { UserError } from "../../source/index.ts";
import type { Logs } from "../diagnostics/logs.ts";
import type { Events } from "./events.ts";
import type { ComponentInstance } from "./instance.ts";
import { type Exit, startFailureOf } from "./run.ts";

/** Reports that an instance could not be resolved or started. */
export class StartFailures {
  readonly #events: Events;
  readonly #logs: Logs;
  /** The last one logged for each instance, so that many clients of one broken provider cause one line. */
  readonly #logged = new WeakMap<ComponentInstance, string>();

  constructor(events: Events, logs: Logs) {
    this.#events = events;
    this.#logs = logs;
  }

  /** Returns `error`, for the caller to throw. A failure during shutdown is expected, and is not reported. */
  report(instance: ComponentInstance, error: unknown, { byRunner = false } = {}): unknown {
    if (!(error instanceof UserError) || instance.isShuttingDown) return error;
    const exit = startFailureOf(error);
    instance.lastExit = exit;
    this.log(instance, exit);
    this.#events.emit({ type: "start-failed", instance, exit, byRunner });
    return error;
  }

  log(instance: ComponentInstance, { message = "", diagnostics }: Exit): void {
    if (this.#logged.get(instance) === message) return;
    this.#logged.set(instance, message);
    this.#logs.note(instance.moniker, "error", `cannot start: ${message}`, diagnostics);
  }

  forget(instance: ComponentInstance): void {
    this.#logged.delete(instance);
  }
}
