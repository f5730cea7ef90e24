// What Archivist serves on Fuchsia.
import { processOf, type Scheduler, type Zx } from "../../kernel/index.ts";
import type { InspectTrees } from "../diagnostics/inspect/trees.ts";
import { serveLogSink } from "../diagnostics/log-sink.ts";
import type { Logs } from "../diagnostics/logs.ts";
import type { SystemProtocol } from "./above-root.ts";

interface Dependencies {
  readonly scheduler: Scheduler;
  readonly zx: Zx;
  readonly logs: Logs;
  readonly trees: InspectTrees;
}

/** For programs that write Fuchsia's own log records. `ctx.log` and `console` need no route. */
export function logSink(logs: Logs, zx: Zx): SystemProtocol {
  return {
    name: "fuchsia.logger.LogSink",
    dictionary: "diagnostics",
    connect: (server, { moniker }) => serveLogSink(server, moniker, logs, zx),
  };
}

export function inspectSink(trees: InspectTrees): SystemProtocol {
  return {
    name: "fuchsia.inspect.InspectSink",
    dictionary: "diagnostics",
    connect: (server, client) => trees.serveSink(server, client),
  };
}

/** Few realms use it, so its code is loaded at the first connection. */
export function archiveAccessor({ scheduler, ...archive }: Dependencies): SystemProtocol {
  return {
    name: "fuchsia.diagnostics.ArchiveAccessor",
    connect(server, { moniker, root }) {
      const urls = (): Map<string, string> => new Map(Array.from(root.subtree(), ({ moniker, url }) => [moniker, url]));
      const serving = import("../diagnostics/archive-accessor.ts").then(({ serveArchiveAccessor }) => {
        // The realm may have been shut down meanwhile.
        if (!processOf(archive.zx).isDead) serveArchiveAccessor(server, moniker, { ...archive, urls });
      });
      scheduler.pauseFor(serving);
    },
  };
}
