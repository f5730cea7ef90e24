// The three output formats of `realm check`.

import { BUNDLED_SHARD_CODE } from "../manifest/index.ts";
import { type Diagnostic, diagnosticRenderer, displayPath, printable, withDisplayPath } from "../source/index.ts";

export interface CheckResult {
  readonly path: string;
  readonly ok: boolean;
  readonly diagnostics: readonly Diagnostic[];
}

export function asJson(results: readonly CheckResult[]): { files: CheckResult[] } {
  return { files: results.map((verdict) => ({ ...verdict, diagnostics: verdict.diagnostics.map(withDisplayPath) })) };
}

export function asText(results: readonly CheckResult[]): string {
  return [...distinctIn(results).map(diagnosticRenderer()), summaryOf(results)].join("\n\n");
}

export function asGithub(results: readonly CheckResult[]): string {
  return [...distinctIn(results).map(annotationOf), asPlainText(summaryOf(results))].join("\n");
}

/** A workflow command, which GitHub shows as an annotation on the line at fault. */
export function annotationOf({ severity, code, message, help, file, line, column }: Diagnostic): string {
  const data = (text: string): string => printable(text.replace(/[%\r\n]/g, encodeURIComponent));
  const property = (text: string): string => data(text).replace(/[:,]/g, encodeURIComponent);
  const properties = `file=${property(displayPath(file))},line=${line},col=${column},title=${property(code)}`;
  return `::${severity} ${properties}::${data(help ? `${message}\nhelp: ${help}` : message)}`;
}

/** Keeps GitHub from taking a file's name for a workflow command. */
export function asPlainText(text: string): string {
  return text.replace(/::|##\[/g, encodeURIComponent);
}

/** Removes duplicates: a shard's diagnostic is shown once, however many manifests include the shard. */
function distinctIn(results: readonly CheckResult[]): Diagnostic[] {
  const distinct = new Map<string, Diagnostic>();
  for (const diagnostic of results.flatMap(({ diagnostics }) => diagnostics)) {
    const { code, message, file, line, column } = diagnostic;
    const id = code === BUNDLED_SHARD_CODE ? message : `${file}:${line}:${column}:${message}`;
    if (!distinct.has(id)) distinct.set(id, diagnostic);
  }
  return [...distinct.values()];
}

function summaryOf(results: readonly CheckResult[]): string {
  const failed = results.filter(({ ok }) => !ok).map(({ path }) => path);
  if (results.length === 1) return printable(`${results[0]?.path}: ${failed.length === 0 ? "ok" : "failed"}`);
  if (failed.length === 0) return `${results.length} manifests: all ok`;
  return printable(`${results.length} manifests, of which ${failed.length} failed:\n  ${failed.join("\n  ")}`);
}
