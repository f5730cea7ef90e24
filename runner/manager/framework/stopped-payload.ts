import { Error as Code, type StoppedPayload } from "../../../generated/fidl/fuchsia.component.ts";
import { Status } from "../../kernel/index.ts";
import type { Exit } from "../tree/run.ts";

/** As Fuchsia's ELF runner reports an end: any code but 0 means that the instance died, unless it was told to end. */
export function stoppedPayloadOf({ cause, code, status }: Exit): StoppedPayload {
  if (cause === "failed-to-start") return { status: status ?? Code.INSTANCE_CANNOT_START };
  return {
    status: status ?? (code === 0 || cause === "killed" ? Status.OK : Code.INSTANCE_DIED),
    exitCode: BigInt(code),
  };
}
