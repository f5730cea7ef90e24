// The three ways in which `realm check` says what it found.

import { BUNDLED_SHARD_CODE } from "../manifest/index.ts";
import { type Diagnostic, diagnosticRenderer, displayPath, printable, withDisplayPath } from "../source/index.ts";

export interface Verdict {
  readonly path: string;
  readonly ok: boolean;
  readonly diagnostics: readonly Diagnostic[];
}

export function asJson(verdicts: readonly Verdict[]): { files: Verdict[] } {
  return { files: verdicts.map((verdict) => ({ ...verdict, diagnostics: verdict.diagnostics.map(withDisplayPath) })) };
}

export function asText(verdicts: readonly Verdict[]): string {
  return [...distinctIn(verdicts).map(diagnosticRenderer()), summaryOf(verdicts)].join("\n\n");
}

/** Workflow commands, which GitHub shows as annotations on the lines at fault. */
export function asGithub(verdicts: readonly Verdict[]): string {
  const data = (text: string): string => printable(text.replace(/[%\r\n]/g, encodeURIComponent));
  const property = (text: string): string => data(text).replace(/[:,]/g, encodeURIComponent);
  const commands = distinctIn(verdicts).map(({ severity, code, message, help, file, line, column }) => {
    const properties = `file=${property(displayPath(file))},line=${line},col=${column},title=${property(code)}`;
    return `::${severity} ${properties}::${data(help ? `${message}\nhelp: ${help}` : message)}`;
  });
  return [...commands, summaryOf(verdicts)].join("\n");
}

/** A fault in a shard is said once, however many manifests include it, and so is each bundled shard. */
function distinctIn(verdicts: readonly Verdict[]): Diagnostic[] {
  const distinct = new Map<string, Diagnostic>();
  for (const diagnostic of verdicts.flatMap(({ diagnostics }) => diagnostics)) {
    const { code, message, file, line, column } = diagnostic;
    const id = code === BUNDLED_SHARD_CODE ? message : `${file}:${line}:${column}:${message}`;
    if (!distinct.has(id)) distinct.set(id, diagnostic);
  }
  return [...distinct.values()];
}

function summaryOf(verdicts: readonly Verdict[]): string {
  const failed = verdicts.filter(({ ok }) => !ok).map(({ path }) => path);
  if (verdicts.length === 1) return printable(`${verdicts[0]?.path}: ${failed.length === 0 ? "ok" : "failed"}`);
  if (failed.length === 0) return `${verdicts.length} manifests: all ok`;
  return printable(`${verdicts.length} manifests, of which ${failed.length} failed:\n  ${failed.join("\n  ")}`);
}
