import { isAbsolute, relative } from "node:path";
import type { Diagnostic } from "./diagnostic.ts";
import { readSource } from "./read-source.ts";
import type { Location, SourceFile } from "./source-file.ts";

const EXCERPT_WIDTH = 120;

/** A path as the user would type it: relative when it is under the working directory. */
export function displayPath(path: string): string {
  if (!isAbsolute(path)) return path;
  const shorter = relative(process.cwd(), path);
  return shorter === "" ? "." : shorter.startsWith("..") ? path : shorter;
}

export function displayLocation({ file, line, column }: Location): string {
  return `${displayPath(file)}:${line}:${column}`;
}

/** Besides the controls proper: Unicode's line ends, and the marks that reorder the text after them. */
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
