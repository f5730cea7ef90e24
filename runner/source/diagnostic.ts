import type { Location } from "./source-file.ts";

/** One finding about a user's file. This is also its shape in JSON output. */
export interface Diagnostic extends Location {
  readonly severity: "error" | "warning";
  /** Stable between releases, so that scripts can match on it. */
  readonly code: string;
  readonly message: string;
  /** The remedy. */
  readonly help?: string;
}

export function errorAt(location: Location, code: string, message: string, help?: string): Diagnostic {
  return diagnosticAt("error", location, code, message, help);
}

export function warningAt(location: Location, code: string, message: string, help?: string): Diagnostic {
  return diagnosticAt("warning", location, code, message, help);
}

function diagnosticAt(
  severity: Diagnostic["severity"],
  { file, line, column, length }: Location,
  code: string,
  message: string,
  help: string | undefined,
): Diagnostic {
  return { severity, code, message, file, line, column, ...(length && { length }), ...(help && { help }) };
}

/** Where to report a fault of a file as a whole, such as its absence. */
export function startOf(file: string): Location {
  return { file, line: 1, column: 1 };
}

export function hasErrors(diagnostics: readonly Diagnostic[]): boolean {
  return diagnostics.some(({ severity }) => severity === "error");
}
