// The manager's own events, as Fuchsia reports them.
import { Error as Code, type StoppedPayload } from "../../../generated/fidl/fuchsia.component.ts";
import { Status } from "../../kernel/index.ts";
import type { ComponentEvent } from "../tree/events.ts";
import type { Exit } from "../tree/run.ts";

export type LifecycleEvent =
  | { readonly type: "resolved" | "unresolved" | "started" | "destroyed" }
  | { readonly type: "stopped"; readonly exit: Exit; readonly status: number; readonly exitCode?: number };

export function lifecycleEventsOf(event: ComponentEvent): LifecycleEvent[] {
  if (!("exit" in event)) return [{ type: event.type }];
  const stopped = { type: "stopped", exit: event.exit, ...verdictOn(event.exit) } as const;
  if (event.type === "stopped") return [stopped];
  // On Fuchsia a component has started once its runner is asked, so a runner's refusal shows as a start and a stop.
  return event.byRunner ? [{ type: "started" }, stopped] : [];
}

export function stoppedPayloadOf(exit: Exit): StoppedPayload {
  const { status, exitCode } = verdictOn(exit);
  return exitCode === undefined ? { status } : { status, exitCode: BigInt(exitCode) };
}

/** As Fuchsia's ELF runner reports an end: any code but 0 means that the instance died. A `node` program's kill does not. */
function verdictOn({ cause, code, status }: Exit): { status: number; exitCode?: number } {
  if (cause === "failed-to-start") return { status: status ?? Code.INSTANCE_CANNOT_START };
  return { status: status ?? (code === 0 || cause === "killed" ? Status.OK : Code.INSTANCE_DIED), exitCode: code };
}
