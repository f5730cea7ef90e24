import { format } from "node:util";
import type { Logger } from "../host/index.ts";
import type { LogValue } from "../manager/diagnostics/logs.ts";
import type { LogEntry, Severity } from "../manager/index.ts";

type Pair = readonly [key: string, value: LogValue];

export function createLogger(
  write: (entry: LogEntry) => void,
  tags: readonly string[] = [],
  keys?: LogEntry["keys"],
): Logger {
  const pairs = Object.entries(keys ?? {}).map(([key, value]) => `${key}=${value}`);
  const at =
    (severity: Severity) =>
    (...parts: unknown[]): void => {
      const text = format(...parts);
      if (pairs.length === 0) write({ severity, message: text, tags });
      else write({ severity, message: [text, ...pairs].join(" "), tags, keys, text });
    };
  return {
    trace: at("trace"),
    debug: at("debug"),
    info: at("info"),
    warn: at("warn"),
    error: at("error"),
    fatal: at("fatal"),
    withTags: (...more) => createLogger(write, [...tags, ...more], keys),
    withKeys: (more) => createLogger(write, tags, { ...keys, ...Object.fromEntries(Object.entries(more).map(pairOf)) }),
  };
}

/** What a record cannot hold is written as text. */
function pairOf([key, value]: [string, unknown]): Pair {
  const fits = typeof value === "number" || typeof value === "bigint" || typeof value === "boolean";
  return [key, fits ? value : format(value)];
}
