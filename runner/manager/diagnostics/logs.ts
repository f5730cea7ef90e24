import { Queue } from "../../kernel/index.ts";
import { type Diagnostic, printable } from "../../source/index.ts";

export type Severity = "trace" | "debug" | "info" | "warn" | "error" | "fatal";

/** What a component says, or the manager says about it. */
export interface LogEntry {
  readonly severity: Severity;
  readonly message: string;
  readonly tags: readonly string[];
  /** Set when the entry reports a fault in the user's files. */
  readonly diagnostics?: readonly Diagnostic[];
}

export interface LogRecord extends LogEntry {
  readonly moniker: string;
  /** Monotonic nanoseconds. */
  readonly time: bigint;
}

export const MAX_LOG_RECORDS = 100_000;

/** A realm's log. It keeps the newest records, and counts those that it has dropped. */
export class Logs {
  readonly #records = new Queue<LogRecord>();
  readonly #listeners = new Set<(record: LogRecord) => void>();
  readonly #clock: { now(): bigint };
  #dropped = 0;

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
    if (this.#records.size > MAX_LOG_RECORDS && this.#records.shift()) this.#dropped++;
    for (const listener of this.#listeners) listener(record);
  }

  /** Logs a message from the manager under the moniker of the component that it is about. */
  note(moniker: string, severity: Severity, message: string, diagnostics?: readonly Diagnostic[]): void {
    this.write(moniker, { severity, message, tags: ["component_manager"], ...(diagnostics && { diagnostics }) });
  }

  subscribe(listener: (record: LogRecord) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

/** `[moniker][tags][I] text`. Further lines are indented, so that no message can pass for another record. */
export function formatLogRecord({ moniker, tags, severity, message }: LogRecord): string {
  const line = `[${moniker}][${tags.join(",")}][${severity.charAt(0).toUpperCase()}] ${message}`;
  return printable(line).replaceAll("\n", "\n    ");
}
