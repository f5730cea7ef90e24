import type { Diagnostic } from "./diagnostic.ts";
import { displayPath } from "./paths.ts";
import { readSource } from "./read-source.ts";
import type { Location, SourceFile } from "./source-file.ts";

const EXCERPT_WIDTH = 120;

/** As JSON output shows it. */
export function withDisplayPath(diagnostic: Diagnostic): Diagnostic {
  return { ...diagnostic, file: displayPath(diagnostic.file) };
}

export function displayLocation({ file, line, column }: Location): string {
  return `${displayPath(file)}:${line}:${column}`;
}

/** Control characters, Unicode's line separators, and its bidirectional overrides. */
const UNPRINTABLE = /[^\P{Cc}\t\n]|[\u2028-\u202e\u2066-\u2069]/gu;

/** Makes control characters visible, so that a user's text cannot drive the terminal. Keeps tabs and newlines. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (char) => {
    const hex = char.charCodeAt(0).toString(16).padStart(2, "0");
    return hex.length > 2 ? `\\u${hex}` : `\\x${hex}`;
  });
}

/** `file:line:column: severity code: message`, an excerpt with a caret, and the help. Reads the file if not given it. */
export function renderDiagnostic(diagnostic: Diagnostic, source = sourceOf(diagnostic.file)): string {
  const { severity, code, message, help } = diagnostic;
  const lines = [`${displayLocation(diagnostic)}: ${severity} ${code}: ${message}`, ...excerpt(diagnostic, source)];
  if (help) lines.push(`  help: ${help.replaceAll("\n", "\n        ")}`);
  return printable(lines.join("\n"));
}

/** `renderDiagnostic` for many, reading each file once. */
export function diagnosticRenderer(): (diagnostic: Diagnostic) => string {
  const sources = new Map<string, SourceFile | undefined>();
  return (diagnostic) => {
    const { file } = diagnostic;
    if (!sources.has(file)) sources.set(file, sourceOf(file));
    return renderDiagnostic(diagnostic, sources.get(file));
  };
}

export function sourceOf(path: string): SourceFile | undefined {
  const result = readSource(path);
  return result.ok ? result.source : undefined;
}

function excerpt({ line, column, length = 1 }: Location, source: SourceFile | undefined): string[] {
  const whole = source?.line(line);
  if (!whole?.trim()) return [];
  const start = column > EXCERPT_WIDTH - 20 ? column - EXCERPT_WIDTH / 2 : 0;
  const text = whole.slice(start, start + EXCERPT_WIDTH);
  const indent = printable(text.slice(0, column - 1 - start)).replace(/[^\t]/g, " ");
  const carets = "^".repeat(Math.max(1, Math.min(length, text.length - (column - 1 - start))));
  return [`  ${line} | ${text}`, `  ${" ".repeat(String(line).length)} | ${indent}${carets}`];
}

/** A count for a message, such as 1,000. `toLocaleString` would load locale data, which slows every start. */
export function withCommas(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}
