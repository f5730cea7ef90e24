import { InspectSink } from "../../../generated/fidl/fuchsia.inspect.ts";
import { serve } from "../../fidl/bindings/index.ts";
import type { Zx } from "../../kernel/index.ts";
import { serveLogSink } from "../diagnostics/log-sink.ts";
import type { Logs } from "../diagnostics/logs.ts";
import type { SystemProtocol } from "./above-root.ts";

/** For programs that write Fuchsia's own log records. `ctx.log` and `console` need no route. */
export function logSink(logs: Logs, zx: Zx): SystemProtocol {
  return {
    name: "fuchsia.logger.LogSink",
    dictionary: "diagnostics",
    connect: (server, { moniker }) => serveLogSink(server, moniker, logs, zx),
  };
}

/** Lets a program publish an Inspect tree without failing. Nothing reads Inspect data here, so the tree is closed. */
export const inspectSink: SystemProtocol = {
  name: "fuchsia.inspect.InspectSink",
  dictionary: "diagnostics",
  connect: (server) => void serve(InspectSink, server, { publish: ({ tree }) => tree?.close() }),
};
