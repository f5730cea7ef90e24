// What happens in a realm, written down as it happens: lifecycle, and every FIDL message decoded.
export { LineSink } from "./lines.ts";
export { trace } from "./trace.ts";
export { TraceEventSink } from "./trace-events.ts";
export { TraceFile } from "./trace-file.ts";
