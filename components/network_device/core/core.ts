import { type Logger, type ServerEnd, type Zx, ZxError } from "realm-runner";
import type { Device } from "realm-runner/fidl/fuchsia.hardware.network";
import type { Limits } from "./limits.ts";

/** What the parts of a device may ask of the whole. */
export interface Core {
  readonly zx: Zx;
  readonly log: Logger;
  readonly limits: Limits;
  /** Has the device do whatever has become possible, at the end of this turn. */
  wake(): void;
  serve(server: ServerEnd<Device>): void;
  /** Lines for the log. */
  describe(): string[];
}

/** The driver broke a rule. The caller then ignores what broke it. */
export function reportDriverError({ log }: Core, rule: string): void {
  log.error(`driver error: ${rule}`);
}

/** The reply to a call, or undefined if the driver has closed that channel, which is dealt with where it is noticed. */
export async function replyOf<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof ZxError) return undefined;
    throw error;
  }
}
