import type { Interest } from "../../../generated/fidl/fuchsia.diagnostics.types.ts";
import { InterestChangeError, LogSink } from "../../../generated/fidl/fuchsia.logger.ts";
import { fail, onClosed, serve } from "../../fidl/bindings/index.ts";
import { type Channel, type IoBuffer, Signals, type Socket, type Zx, ZxError } from "../../kernel/index.ts";
import { parseLogRecord, severityByte } from "./log-record.ts";
import type { Logs } from "./logs.ts";

/** Serves one component's connection to `fuchsia.logger.LogSink`, for loggers of any API level. */
export function serveLogSink(server: Channel, moniker: string, logs: Logs, zx: Zx): void {
  const write = (record: Uint8Array): void => logs.write(moniker, parseLogRecord(record));
  const interest = (): Interest => {
    const severity = logs.interestIn(moniker);
    return severity ? { minSeverity: severityByte(severity) } : {};
  };
  let lastReply: Interest | undefined;
  let hanging: ((reply: { data: Interest }) => void) | undefined;
  const replyIfChanged = (): void => {
    const data = interest();
    if (!hanging || (lastReply && lastReply.minSeverity === data.minSeverity)) return;
    hanging({ data });
    [lastReply, hanging] = [data, undefined];
  };

  const connection = serve(LogSink, server, {
    connectStructured: ({ socket }) => drain(socket, write),
    waitForInterestChange() {
      if (hanging) return fail(InterestChangeError.CALLED_TWICE);
      return new Promise((reply) => {
        hanging = reply;
        replyIfChanged();
      });
    },
  });
  onClosed(connection, logs.onInterestChange(replyIfChanged));
  const [ours, buffer] = zx.createIoBuffer();
  connection.onInit({ buffer, interest: interest() });
  void drain(ours, write);
}

/** Until the writer closes its end, or the realm ends. */
async function drain(source: Socket | IoBuffer, write: (record: Uint8Array) => void): Promise<void> {
  using _ = source;
  try {
    while ((await source.wait(Signals.READABLE | Signals.PEER_CLOSED)) & Signals.READABLE)
      for (let record = source.tryRead(); record; record = source.tryRead()) write(record);
  } catch (error) {
    if (!(error instanceof ZxError)) throw error;
  }
}
