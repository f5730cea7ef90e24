// Inspect trees and log records in Fuchsia's JSON schema for diagnostics.
import type { TreeSnapshot } from "./archive.ts";
import { type Hierarchy, type InspectHistogram, isHistogram, type Property } from "./inspect/hierarchy.ts";
import type { LogRecord } from "./logs.ts";

/** An object that keeps the order of its members, and may have a name twice. */
class Members {
  readonly entries: readonly (readonly [string, Json | undefined])[];

  constructor(entries: Members["entries"]) {
    this.entries = entries;
  }
}

/** A `bigint` is written as an integer, whatever its size, and a `number` as a double. */
export type Json = null | boolean | string | number | bigint | Members | readonly Json[];

const object = (members: Readonly<Record<string, Json | undefined>>): Members => new Members(Object.entries(members));

export function inspectJson({ moniker, url, name, isEscrowed, timestamp, root, errors }: TreeSnapshot): Json {
  const metadata = {
    errors: errors.length > 0 ? errors.map((message) => object({ message })) : undefined,
    name,
    component_url: url,
    timestamp,
    escrowed: isEscrowed || undefined,
  };
  return datum("Inspect", metadata, moniker, root && nodeJson(root));
}

export function logJson(record: LogRecord, url: string | undefined): Json {
  const { moniker, time, severity, tags, pid, tid, file, line, dropped, keys, message, text = message } = record;
  const metadata = {
    errors: dropped ? [object({ dropped_logs: object({ count: BigInt(dropped) }) })] : undefined,
    component_url: url,
    timestamp: time,
    severity: severity.toUpperCase(),
    tags,
    pid,
    tid,
    file,
    line: line === undefined ? undefined : BigInt(line),
  };
  return datum("Logs", metadata, moniker, object({ message: object({ value: text }), keys: keys && object(keys) }));
}

function datum(
  source: string,
  metadata: Record<string, Json | undefined>,
  moniker: string,
  root: Json | undefined,
): Json {
  const payload = root ? object({ root }) : null;
  return object({ data_source: source, metadata: object(metadata), moniker, payload, version: 1n });
}

function nodeJson({ properties, children }: Hierarchy): Json {
  return new Members([
    ...properties.map(({ name, value }) => [name, valueJson(value)] as const),
    ...children.map((child) => [child.name, nodeJson(child)] as const),
  ]);
}

function valueJson(value: Property["value"]): Json {
  if (value instanceof Uint8Array) return `b64:${Buffer.from(value).toString("base64")}`;
  return isHistogram(value) ? histogramJson(value) : value;
}

/** If no more than half of its buckets are used, only those are given, with their indexes. */
function histogramJson(histogram: InspectHistogram): Json {
  const { floor, counts } = histogram;
  const used = counts.flatMap((count, index) => (Number(count) === 0 ? [] : [index]));
  const isSparse = used.length <= counts.length / 2;
  return object({
    size: BigInt(counts.length),
    floor,
    ...("step" in histogram
      ? { step: histogram.step }
      : { initial_step: histogram.initialStep, step_multiplier: histogram.stepMultiplier }),
    counts: isSparse ? counts.filter((count) => Number(count) !== 0) : counts,
    indexes: isSparse ? used.map(BigInt) : undefined,
  });
}

/** With `indent`, which is that of the line that it starts on, it is spread over lines. */
export function jsonText(json: Json, indent?: string): string {
  if (typeof json === "bigint") return String(json);
  if (typeof json === "number") return doubleText(json);
  if (typeof json !== "object" || json === null) return JSON.stringify(json);
  const inner = indent === undefined ? undefined : `${indent}  `;
  const member = ([name, value]: Members["entries"][number]): string[] =>
    value === undefined ? [] : [`${JSON.stringify(name)}:${inner ? " " : ""}${jsonText(value, inner)}`];
  const [open, close, items] =
    json instanceof Members
      ? ["{", "}", json.entries.flatMap(member)]
      : ["[", "]", json.map((item) => jsonText(item, inner))];
  if (!inner || items.length === 0) return `${open}${items.join(",")}${close}`;
  return `${open}\n${inner}${items.join(`,\n${inner}`)}\n${indent}${close}`;
}

/** A reader tells a double by its point or exponent. What JSON cannot hold becomes the largest that it can. */
function doubleText(value: number): string {
  const text = String(Number.isFinite(value) ? value : (value < 0 ? -1 : 1) * Number.MAX_VALUE);
  return /[.e]/.test(text) ? text : `${text}.0`;
}
