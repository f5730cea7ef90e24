import { Admin, ShutdownAction, ShutdownReason } from "../../../generated/fidl/fuchsia.hardware.power.statecontrol.ts";
import { Flags } from "../../../generated/fidl/fuchsia.io.ts";
import { MethodError } from "../../fidl/bindings/index.ts";
import { type Node, openAs } from "../../io/index.ts";
import { ZxError } from "../../kernel/index.ts";
import { ROOT_MONIKER } from "../../routing/index.ts";
import type { Services } from "./session.ts";

/** Asks for a reboot because a critical component has failed. Resolves when `admin` answers or fails. */
export async function requestReboot({ zx, logs }: Services, admin: Node): Promise<void> {
  using proxy = openAs(zx, Admin, admin, Flags.PROTOCOL_SERVICE);
  const options = { action: ShutdownAction.REBOOT, reasons: [ShutdownReason.CRITICAL_COMPONENT_FAILURE] };
  await proxy.shutdown({ options }).catch((error: unknown) => {
    if (error instanceof MethodError) logs.note(ROOT_MONIKER, "warn", error.message);
    // Its server has stopped with the rest, or the log says why it could not be reached.
    else if (!(error instanceof ZxError)) throw error;
  });
}
