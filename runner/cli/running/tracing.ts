import { runAsHost } from "../../host/index.ts";
import type { Realm } from "../../realm/index.ts";
import { LineSink, TraceEventSink, TraceFile, trace } from "../../tools/trace/index.ts";
import { print } from "../output.ts";

/** Where `--trace` goes, for as many realms as the command runs. */
export interface Tracing {
  follow(realm: Realm): void;
  /** Throws `UserError` if some of the trace could not be written. */
  close(): void;
}

/** Throws `UserError`. */
export function openTracing(target: string): Tracing {
  const file = target === "-" ? undefined : new TraceFile(target);
  // A message is traced while its sender runs, whose own output goes to its log.
  const sink = file ? new TraceEventSink(file.write) : new LineSink((line) => runAsHost(() => print(line)));
  return { follow: (realm) => trace(realm, sink), close: () => file?.close() };
}
