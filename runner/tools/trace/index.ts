// Tracing: a realm's lifecycle events and its decoded FIDL messages, as they happen.
export { LineSink } from "./lines.ts";
export { trace } from "./trace.ts";
export { TraceEventSink } from "./trace-events.ts";
export { TraceFile } from "./trace-file.ts";
