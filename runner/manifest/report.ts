import { type Diagnostic, displayLocation, errorAt, type Location, warningAt } from "../source/index.ts";

/** Every code that a manifest's diagnostic can have. They are stable; `docs/manifests.md` explains each. */
export const CODES = [
  "unreadable",
  "unwritable",
  "encoding",
  "syntax",
  "limit",
  "cmx",
  "retired",
  "unknown-key",
  "repeated-key",
  "missing-field",
  "forbidden-field",
  "wrong-type",
  "invalid-value",
  "invalid-url",
  "invalid-rights",
  "capability-kind",
  "too-long",
  "include-not-found",
  "include-cycle",
  "merge-conflict",
  "bundled-shard",
  "shadowed-child",
  "duplicate-name",
  "duplicate-target",
  "undeclared",
  "ambiguous-reference",
  "invalid-source",
  "invalid-target",
  "availability",
  "aggregate",
  "path-conflict",
  "runner",
  "program",
  "config",
  "dependency-cycle",
  "feature",
  "must-offer",
  "must-use",
] as const;

export type Code = (typeof CODES)[number];

/** The code of the warning that one of our shards stood in for the SDK's. */
export const BUNDLED_SHARD_CODE = "bundled-shard" satisfies Code;

const MAX_ERRORS = 200;
const MAX_WARNINGS = 200;

class Abandoned extends Error {}

/** Collects one manifest's diagnostics, each once. */
export class Report {
  readonly #diagnostics = new Map<string, Diagnostic>();
  #errorCount = 0;
  #warningCount = 0;

  /** In the order of the files as first reported, and then by position. */
  get diagnostics(): Diagnostic[] {
    if (this.#diagnostics.size === 0) return [];
    const all = [...this.#diagnostics.values()];
    const files = [...new Set(all.map(({ file }) => file))];
    return all.sort((a, b) => files.indexOf(a.file) - files.indexOf(b.file) || a.line - b.line || a.column - b.column);
  }

  get failed(): boolean {
    return this.#errorCount > 0;
  }

  /** Runs `work`, and returns undefined if a limit ended it. All reporting must happen inside this call. */
  during<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (error instanceof Abandoned) return undefined;
      throw error;
    }
  }

  error(location: Location, code: Code, message: string, help?: string): void {
    this.add(errorAt(location, code, message, help));
  }

  warn(location: Location, code: Code, message: string, help?: string): void {
    if (this.#warningCount++ < MAX_WARNINGS) this.add(warningAt(location, code, message, help));
  }

  add(diagnostic: Diagnostic): void {
    this.#keep(diagnostic);
    // Repeats count too, so that no input can keep a check busy for long.
    if (diagnostic.severity === "error" && ++this.#errorCount >= MAX_ERRORS) {
      this.abandon(diagnostic, `stopped at the limit of ${MAX_ERRORS} errors in one manifest`);
    }
  }

  /** Reports a limit and ends the work. */
  abandon(location: Location, message: string): never {
    this.#errorCount++;
    this.#keep(errorAt(location, "limit", message));
    throw new Abandoned();
  }

  #keep(diagnostic: Diagnostic): void {
    const { file, line, column, message } = diagnostic;
    this.#diagnostics.set(`${file}:${line}:${column}:${message}`, diagnostic);
  }
}

/** Help that points at the other half of a conflict. */
export function otherAt(location: Location): string {
  return `the other is at ${displayLocation(location)}`;
}
