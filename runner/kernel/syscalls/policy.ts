import { ExceptionType } from "../constants.ts";
import type { ThreadObject } from "../objects/thread.ts";
import { Status, ZxError } from "../status.ts";

/** Raises a policy error in a thread that has filled a queue. */
export function raiseQueueFull(thread: ThreadObject, code: number, summary: string): void {
  if (thread.process.ignoresQueueLimits || thread.reports.size > 0) return;
  thread.raise({ type: ExceptionType.POLICY_ERROR, code, summary });
  // The kernel cannot stop JavaScript in mid-turn, so a killed caller is unwound instead.
  if (thread.isDead) throw new ZxError(Status.INTERNAL_INTR_KILLED, summary);
}
