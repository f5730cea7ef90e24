import type { Diagnostic } from "./diagnostic.ts";
import { renderDiagnostic, sourceOf } from "./render.ts";

/** A fault in the user's files, programs or arguments. Its message is complete, so it is shown without a stack. */
export class UserError extends Error {
  override readonly name: string = "UserError";
  /** Empty when the fault has no place in a file. */
  readonly diagnostics: readonly Diagnostic[];

  constructor(fault: string | readonly Diagnostic[]) {
    super(typeof fault === "string" ? fault : renderAll(fault));
    this.diagnostics = typeof fault === "string" ? [] : fault;
  }
}

function renderAll(diagnostics: readonly Diagnostic[]): string {
  const sources = new Map([...new Set(diagnostics.map(({ file }) => file))].map((file) => [file, sourceOf(file)]));
  return diagnostics.map((diagnostic) => renderDiagnostic(diagnostic, sources.get(diagnostic.file))).join("\n\n");
}
