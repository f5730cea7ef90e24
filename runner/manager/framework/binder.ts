import { Binder } from "../../../generated/fidl/fuchsia.component.ts";
import { close, onClosed, refuse, serve } from "../../fidl/bindings/index.ts";
import { type Channel, ZxError } from "../../kernel/index.ts";
import type { Lifecycle } from "../lifecycle/lifecycle.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { rethrowAsUnavailable } from "../tree/route-report.ts";
import type { Run } from "../tree/run.ts";
import type { FrameworkProtocol } from "./provider.ts";

/** Connecting starts the component. */
export function binderProtocol(lifecycle: Lifecycle): FrameworkProtocol {
  const name = "fuchsia.component.Binder";
  return {
    name,
    async connect(server, scope, { moniker }) {
      try {
        const reason = { type: "capability", requester: moniker, name } as const;
        const run = await lifecycle.start(scope, reason).catch((error: unknown) => rethrowAsUnavailable(scope, error));
        serveBinder(server, scope, run);
      } catch (error) {
        if (!(error instanceof ZxError)) throw error;
        refuse(server, error.status, error.detail);
      }
    },
  };
}

/** The channel stays open for as long as the run lasts. */
export function serveBinder(server: Channel, { label }: ComponentInstance, run: Run): void {
  const connection = serve(Binder, server, {});
  onClosed(
    connection,
    run.onEnded(() => close(connection, undefined, `${label} has stopped`)),
  );
}
