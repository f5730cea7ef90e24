import { parseComponentSelector } from "../../../manager/diagnostics/selector-text.ts";
import { type ComponentSelector, matchesComponent, ROOT_SEGMENT } from "../../../manager/diagnostics/selectors.ts";
import { formatLogRecord, isAtLeast, type LogRecord, SEVERITIES, type Severity } from "../../../manager/index.ts";
import type { Realm } from "../../../realm/index.ts";
import { parseMoniker, ROOT_MONIKER } from "../../../routing/index.ts";
import { UserError } from "../../../source/index.ts";
import { matching, noMatch, viewOfRealm } from "../../queries/index.ts";
import type { ParamsOf } from "./params.ts";
import type { Context } from "./request.ts";

export interface LogLine extends Pick<LogRecord, "moniker" | "severity" | "tags" | "message"> {
  /** Monotonic nanoseconds. */
  readonly time: string;
  /** Integers are decimal strings. */
  readonly keys?: Readonly<Record<string, string | number | boolean>> | undefined;
  readonly source?: Pick<LogRecord, "file" | "line"> | undefined;
  /** The record as it is safe to show on a terminal. */
  readonly line: string;
}

/** `dropped` counts the records lost just before `records`. */
export interface LogBatch {
  readonly dropped: number;
  readonly records: readonly LogLine[];
}

export async function log(params: ParamsOf<"log">, context: Context<LogBatch>): Promise<void> {
  const { follow = false, monikers = [], tags = [], severity = "trace" } = params;
  const { realm, signal } = context;
  for (const { component, level } of (params.interests ?? []).map(parseInterest))
    realm.logs.setInterest((moniker) => matchesComponent(component, moniker), level);
  const stored = realm.logs.records();
  const tests = monikers.map((query) => monikerTest(realm, stored, query, follow));
  const isWanted = (record: LogRecord): boolean =>
    isAtLeast(record.severity, severity) &&
    (tests.length === 0 || tests.some((matches) => matches(record.moniker))) &&
    (tags.length === 0 || record.tags.some((tag) => tags.includes(tag)));

  const backlog = new Backlog(stored.filter(isWanted), realm.logs.dropped);
  const unsubscribe = follow ? realm.logs.subscribe((record) => isWanted(record) && backlog.add(record)) : undefined;
  const finish = (): void => backlog.finish();
  if (follow && !signal.aborted) signal.addEventListener("abort", finish);
  else finish();
  try {
    for await (const { dropped, records } of backlog.batches())
      await context.emit({ dropped, records: records.map(lineOf) });
  } finally {
    unsubscribe?.();
  }
}

/** `core/*#debug`, or a severity alone for every component. */
function parseInterest(text: string): { component: ComponentSelector; level: Severity } {
  const at = text.lastIndexOf("#");
  const level = SEVERITIES.find((each) => each === text.slice(at + 1).toLowerCase());
  if (!level) throw new UserError(`"${text}" is not MONIKER#LEVEL, with one of the levels ${SEVERITIES.join(", ")}`);
  const selector = at < 0 ? "**" : text.slice(0, at);
  return { component: parseComponentSelector(selector === "." ? ROOT_SEGMENT : selector), level };
}

function lineOf(record: LogRecord): LogLine {
  const { time, moniker, severity, tags, message, file, line } = record;
  const pairs = Object.entries(record.keys ?? {}).map(([key, value]) => [
    key,
    typeof value === "bigint" ? String(value) : value,
  ]);
  const keys = record.keys && Object.fromEntries(pairs);
  const source = { ...(file !== undefined && { file }), ...(line !== undefined && { line }) };
  return { time: String(time), moniker, severity, tags, message, keys, source, line: formatLogRecord(record) };
}

/** Also matches components that no longer exist but have records, and with `follow` those that do not exist yet. */
function monikerTest(
  realm: Realm,
  stored: readonly LogRecord[],
  query: string,
  follow: boolean,
): (moniker: string) => boolean {
  const wanted = parseMoniker(query) ?? query;
  const view = viewOfRealm(realm);
  const known = new Set([...view.instances, ...stored].map(({ moniker }) => moniker));
  if (wanted === ROOT_MONIKER || known.has(wanted)) return (moniker) => moniker === wanted;
  const byUrl = new Set(matching(view, query).map(({ moniker }) => moniker));
  const matches = (moniker: string): boolean => moniker.includes(wanted) || byUrl.has(moniker);
  if (!follow && ![...known].some(matches)) throw noMatch(view, query);
  return matches;
}

const BATCH = 500;
/** How far a follower may fall behind before it misses records. */
const MAX_BACKLOG = 10_000;
const MAX_BACKLOG_CHARACTERS = 32 * 1024 * 1024;

/** The records that one client has yet to be sent. It is bounded, so one that stops reading costs the realm little. */
class Backlog {
  #records: LogRecord[];
  #dropped: number;
  /** Of the records that were added. */
  #characters = 0;
  #isFinished = false;
  #wake = (): void => {};

  constructor(records: LogRecord[], dropped: number) {
    this.#records = records;
    this.#dropped = dropped;
  }

  add(record: LogRecord): void {
    if (this.#records.length >= 2 * MAX_BACKLOG) this.#dropped += this.#records.splice(0, MAX_BACKLOG).length;
    if (this.#characters > MAX_BACKLOG_CHARACTERS) {
      this.#dropped += this.#records.splice(0).length;
      this.#characters = 0;
    }
    this.#records.push(record);
    this.#characters += record.message.length;
    this.#wake();
  }

  finish(): void {
    this.#isFinished = true;
    this.#wake();
  }

  async *batches(): AsyncGenerator<{ dropped: number; records: LogRecord[] }> {
    for (;;) {
      const [records, dropped] = [this.#records, this.#dropped];
      [this.#records, this.#dropped, this.#characters] = [[], 0, 0];
      if (dropped > 0) yield { dropped, records: [] };
      for (let from = 0; from < records.length; from += BATCH)
        yield { dropped: 0, records: records.slice(from, from + BATCH) };
      if (this.#records.length > 0) continue;
      if (this.#isFinished) return;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
  }
}
