import { format } from "node:util";
import type { Logger } from "../../host/scope.ts";
import type { LogEntry, Severity } from "../../manager/index.ts";

export function createLogger(write: (entry: LogEntry) => void, tags: readonly string[] = []): Logger {
  const at =
    (severity: Severity) =>
    (...parts: unknown[]): void =>
      write({ severity, message: format(...parts), tags });
  return {
    trace: at("trace"),
    debug: at("debug"),
    info: at("info"),
    warn: at("warn"),
    error: at("error"),
    fatal: at("fatal"),
    withTags: (...more) => createLogger(write, [...tags, ...more]),
  };
}
