import { type Diagnostic, displayLocation, errorAt, type Location, warningAt } from "../../source/index.ts";
import type { Span } from "./syntax/ast.ts";

/** fidlc's number for the fault, or a word where only we have such a limit. */
export type Code = `fi-${string}` | "limit";

/** How deep types and constants may nest, whether in one place or through declarations that need each other. */
export const MAX_NESTING = 128;

/** The most errors, or warnings, to report. More would only hide the first. */
const MAX_OF_A_SEVERITY = 50;

export function locate({ source, start, end }: Span): Location {
  return source.locate(start, end - start);
}

/** For a message that points at a second place. */
export function where(span: Span): string {
  return displayLocation(locate(span));
}

/** Shortens a message, since the names that it quotes can be of any length. */
function abridged(text: string): string {
  return text.replace(/(\w{200})\w+/g, "$1...");
}

/** Collects diagnostics, and drops the duplicates that come from checking each version of a library. */
export class Reporter {
  readonly diagnostics: Diagnostic[] = [];
  readonly #seen = new Set<string>();
  readonly #counts = { error: 0, warning: 0 };

  get failed(): boolean {
    return this.#counts.error > 0;
  }

  /** Whether further errors would be dropped, so that looking for them is wasted. */
  get isFull(): boolean {
    return this.#counts.error >= MAX_OF_A_SEVERITY;
  }

  /** Returns nothing, so that a failed step can `return report.error(...)`. */
  error(code: Code, span: Span, message: string, help?: string): undefined {
    this.add(errorAt(locate(span), code, abridged(message), help && abridged(help)));
  }

  warning(code: Code, span: Span, message: string, help?: string): void {
    this.add(warningAt(locate(span), code, message, help));
  }

  add(diagnostic: Diagnostic): void {
    const { severity, code, file, line, column } = diagnostic;
    const key = `${code} ${line} ${column} ${file}`;
    if (this.#counts[severity] >= MAX_OF_A_SEVERITY || this.#seen.has(key)) return;
    this.#seen.add(key);
    this.#counts[severity]++;
    this.diagnostics.push(diagnostic);
  }
}
