import { Binder } from "../../../generated/fidl/fuchsia.component.ts";
import { close, onClosed, refuse, serve } from "../../fidl/bindings/index.ts";
import { ZxError } from "../../kernel/index.ts";
import type { Lifecycle } from "../lifecycle/lifecycle.ts";
import { rethrowAsUnavailable } from "../tree/route-report.ts";
import type { FrameworkProtocol } from "./provider.ts";

/** Connecting starts the component. The channel stays open for as long as that run lasts. */
export function binderProtocol(lifecycle: Lifecycle): FrameworkProtocol {
  const name = "fuchsia.component.Binder";
  return {
    name,
    async connect(server, scope, { moniker }) {
      try {
        const reason = { type: "capability", requester: moniker, name } as const;
        const run = await lifecycle.start(scope, reason).catch((error: unknown) => rethrowAsUnavailable(scope, error));
        const connection = serve(Binder, server, {});
        onClosed(
          connection,
          run.onEnded(() => close(connection, undefined, `${scope.label} has stopped`)),
        );
      } catch (error) {
        if (!(error instanceof ZxError)) throw error;
        refuse(server, error.status, error.detail);
      }
    },
  };
}
