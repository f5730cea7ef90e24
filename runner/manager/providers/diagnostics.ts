import { InspectSink } from "../../../generated/fidl/fuchsia.inspect.ts";
import { InterestChangeError, LogSink } from "../../../generated/fidl/fuchsia.logger.ts";
import { fail, serve } from "../../fidl/bindings/index.ts";
import { Signals, type Socket, ZxError } from "../../kernel/index.ts";
import { parseLogRecord } from "../diagnostics/log-record.ts";
import type { LogEntry, Logs } from "../diagnostics/logs.ts";
import type { SystemProtocol } from "./above-root.ts";

/** For programs that write Fuchsia's own log records. `ctx.log` and `console` need no route. */
export function logSink(logs: Logs): SystemProtocol {
  return {
    name: "fuchsia.logger.LogSink",
    dictionary: "diagnostics",
    connect(server, { moniker }) {
      let isWaiting = false;
      serve(LogSink, server, {
        connectStructured: ({ socket }) => drain(socket, (entry) => logs.write(moniker, entry)),
        waitForInterestChange() {
          if (isWaiting) return fail(InterestChangeError.CALLED_TWICE);
          isWaiting = true;
          // Every record is collected, so the interest never changes.
          return new Promise(() => {});
        },
      });
    },
  };
}

/** Lets a program publish an Inspect tree without failing. Nothing reads Inspect data here, so the tree is closed. */
export const inspectSink: SystemProtocol = {
  name: "fuchsia.inspect.InspectSink",
  dictionary: "diagnostics",
  connect: (server) => void serve(InspectSink, server, { publish: ({ tree }) => tree?.close() }),
};

async function drain(socket: Socket, write: (entry: LogEntry) => void): Promise<void> {
  using _ = socket;
  try {
    for (;;) {
      const record = socket.tryRead();
      if (record) write(parseLogRecord(record));
      else await socket.wait(Signals.READABLE | Signals.PEER_CLOSED);
    }
  } catch (error) {
    // The writer has closed the socket.
    if (!(error instanceof ZxError)) throw error;
  }
}
