import { type Logger, type ServerEnd, type Zx, ZxError } from "realm-runner";
import type { Device } from "realm-runner/fidl/fuchsia.hardware.network";
import type { Limits } from "./limits.ts";

/** The device, as its ports, sessions and queues see it. */
export interface Core {
  readonly zx: Zx;
  readonly log: Logger;
  readonly limits: Limits;
  /** Schedules a microtask in which the device flushes its FIFOs, refills the driver, and starts or stops it. */
  wake(): void;
  serve(server: ServerEnd<Device>): void;
  /** Names a method of a later revision in the log, once, and gives the status to answer it with. */
  notSimulated(method: string): number;
  /** Lines for the log. */
  describe(): string[];
}

/** Logs a rule that the driver broke. The caller then ignores the bad buffer or lease. */
export function reportDriverError({ log }: Core, rule: string): void {
  log.error(`driver error: ${rule}`);
}

/** The reply to a call, or undefined if the driver has closed that channel. The channel's `onClosed` handles that. */
export async function replyOf<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof ZxError) return undefined;
    throw error;
  }
}
