import { Queue } from "../../kernel/index.ts";
import { type Diagnostic, printable } from "../../source/index.ts";

/** From the least severe. */
export const SEVERITIES = ["trace", "debug", "info", "warn", "error", "fatal"] as const;

export type Severity = (typeof SEVERITIES)[number];

export type LogValue = string | number | bigint | boolean;

export function isAtLeast(severity: Severity, least: Severity): boolean {
  return SEVERITIES.indexOf(severity) >= SEVERITIES.indexOf(least);
}

/** What a component says, or the manager says about it. */
export interface LogEntry {
  readonly severity: Severity;
  /** It ends with the key-value pairs, each as `key=value`. */
  readonly message: string;
  readonly tags: readonly string[];
  /** Its key-value pairs. Integers are `bigint`. */
  readonly keys?: Readonly<Record<string, LogValue>>;
  /** If there are `keys`, the message without them. */
  readonly text?: string;
  readonly file?: string;
  readonly line?: number;
  /** The koids of the process and the thread, as the record gives them. */
  readonly pid?: bigint;
  readonly tid?: bigint;
  /** How many records the program's logger had to drop before this one. */
  readonly dropped?: number;
  /** Set when the entry reports a fault in the user's files. */
  readonly diagnostics?: readonly Diagnostic[];
}

export interface LogRecord extends LogEntry {
  readonly moniker: string;
  /** Monotonic nanoseconds. */
  readonly time: bigint;
}

export const MAX_LOG_RECORDS = 100_000;
const MAX_LOG_CHARACTERS = 32 * 1024 * 1024;

/** A realm's log. It keeps the newest records, and counts those that it has dropped. */
export class Logs {
  readonly #records = new Queue<LogRecord>();
  readonly #listeners = new Set<(record: LogRecord) => void>();
  readonly #clock: { now(): bigint };
  #dropped = 0;
  #characters = 0;
  /** The newest first. */
  readonly #interests: { matches(moniker: string): boolean; readonly severity: Severity }[] = [];
  readonly #interestListeners = new Set<() => void>();

  constructor(clock: { now(): bigint }) {
    this.#clock = clock;
  }

  get dropped(): number {
    return this.#dropped;
  }

  records(): LogRecord[] {
    return Array.from({ length: this.#records.size }, (_, index) => this.#records.at(index) as LogRecord);
  }

  write(moniker: string, entry: LogEntry): void {
    const record = { moniker, ...entry, time: this.#clock.now() };
    this.#records.push(record);
    this.#characters += record.message.length;
    while (this.#records.size > (this.#characters > MAX_LOG_CHARACTERS ? 1 : MAX_LOG_RECORDS)) {
      this.#characters -= this.#records.shift()?.message.length ?? 0;
      this.#dropped++;
    }
    for (const listener of this.#listeners) listener(record);
  }

  /** For output that has no logger of its own to heed the interest. An error is kept, so that no crash is hidden. */
  writeIfWanted(moniker: string, entry: LogEntry): void {
    const least = this.interestIn(moniker) ?? "trace";
    if (isAtLeast(entry.severity, least) || isAtLeast(entry.severity, "error")) this.write(moniker, entry);
  }

  /** Logs a message from the manager under the moniker of the component that it is about. */
  note(moniker: string, severity: Severity, message: string, diagnostics?: readonly Diagnostic[]): void {
    this.write(moniker, { severity, message, tags: ["component_manager"], ...(diagnostics && { diagnostics }) });
  }

  subscribe(listener: (record: LogRecord) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** The least severity that a component's logger is asked for. Undefined leaves it to the logger. */
  interestIn(moniker: string): Severity | undefined {
    return this.#interests.find(({ matches }) => matches(moniker))?.severity;
  }

  /** It also applies to components that connect later. */
  setInterest(matches: (moniker: string) => boolean, severity: Severity): void {
    this.#interests.unshift({ matches, severity });
    for (const listener of this.#interestListeners) listener();
  }

  onInterestChange(listener: () => void): () => void {
    this.#interestListeners.add(listener);
    return () => this.#interestListeners.delete(listener);
  }
}

/** `[moniker][tags][I] [file(line)] text`. Further lines are indented, so that no message can pass for another record. */
export function formatLogRecord({ moniker, tags, severity, message, file, line, dropped }: LogRecord): string {
  const place = file === undefined ? "" : `[${file}${line === undefined ? "" : `(${line})`}] `;
  const loss = dropped ? ` [${dropped} dropped before this]` : "";
  const text = `[${moniker}][${tags.join(",")}][${severity.charAt(0).toUpperCase()}] ${place}${message}${loss}`;
  return printable(text).replaceAll("\n", "\n    ");
}
