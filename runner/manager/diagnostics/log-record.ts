// Fuchsia's structured log record: a header word, a timestamp, and then named arguments, all in 8-byte words.
import { type LogEntry, type LogValue, SEVERITIES, type Severity } from "./logs.ts";

const WORD = 8;
const RECORD_TYPE = 9;
const ArgumentType = { INT64: 3, UINT64: 4, FLOAT64: 5, STRING: 6, BOOL: 9 } as const;
/** The arguments that have a place of their own in a record. The rest are its key-value pairs. */
const WELL_KNOWN = new Set(["message", "tag", "pid", "tid", "file", "line", "num_dropped"]);

type Argument = readonly [name: string, value: LogValue];

/** Severities are 0x10 apart, from TRACE at 0x10. */
export function severityByte(severity: Severity): number {
  return (SEVERITIES.indexOf(severity) + 1) << 4;
}

export function parseLogRecord(bytes: Uint8Array): LogEntry {
  try {
    return parse(Buffer.from(bytes));
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    return {
      severity: "warn",
      tags: ["component_manager"],
      message: `dropped a malformed log record of ${bytes.length} bytes`,
    };
  }
}

function parse(record: Buffer): LogEntry {
  const { type, size } = headerAt(record, 0);
  if (type !== RECORD_TYPE || size !== record.length) throw new RangeError("not a log record");
  const all: Argument[] = [];
  for (let at = 2 * WORD; at < size; at += headerAt(record, at).size) all.push(argumentAt(record, at));

  const valuesOf = (wanted: string): string[] =>
    all.filter(([name]) => name === wanted).map(([, value]) => String(value));
  const integer = (wanted: string): bigint | undefined =>
    all.flatMap(([name, value]) => (name === wanted && typeof value === "bigint" ? [value] : []))[0];
  const pairs = all.filter(([name]) => !WELL_KNOWN.has(name));
  const [[file], line, dropped] = [valuesOf("file"), integer("line"), integer("num_dropped")];
  const [pid, tid] = [integer("pid"), integer("tid")];
  return {
    severity: SEVERITIES[Math.max(0, (record.readUInt8(7) >> 4) - 1)] ?? "fatal",
    tags: valuesOf("tag"),
    message: [...valuesOf("message"), ...pairs.map(([name, value]) => `${name}=${value}`)].join(" "),
    ...(pairs.length > 0 && { keys: Object.fromEntries(pairs), text: valuesOf("message").join(" ") }),
    ...(file !== undefined && { file }),
    ...(line !== undefined && { line: Number(line) }),
    ...(pid !== undefined && { pid }),
    ...(tid !== undefined && { tid }),
    ...(dropped ? { dropped: Number(dropped) } : {}),
  };
}

function headerAt(record: Buffer, at: number): { type: number; size: number } {
  const bits = record.readUInt16LE(at);
  const size = (bits >> 4) * WORD;
  if (size === 0 || at + size > record.length) throw new RangeError("a size runs past the record");
  return { type: bits & 0xf, size };
}

function argumentAt(record: Buffer, at: number): Argument {
  const lengthAt = (offset: number): number => record.readUInt16LE(at + offset) & 0x7fff;
  const name = record.toString("utf8", at + WORD, at + WORD + lengthAt(2));
  const valueAt = at + WORD + Math.ceil(lengthAt(2) / WORD) * WORD;
  switch (headerAt(record, at).type) {
    case ArgumentType.INT64:
      return [name, record.readBigInt64LE(valueAt)];
    case ArgumentType.UINT64:
      return [name, record.readBigUInt64LE(valueAt)];
    case ArgumentType.FLOAT64:
      return [name, record.readDoubleLE(valueAt)];
    case ArgumentType.STRING:
      return [name, record.toString("utf8", valueAt, valueAt + lengthAt(4))];
    case ArgumentType.BOOL:
      return [name, (record.readUInt8(at + 4) & 1) === 1];
    default:
      throw new RangeError("an argument has an unknown type");
  }
}
