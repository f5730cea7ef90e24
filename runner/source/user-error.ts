import type { Diagnostic } from "./diagnostic.ts";
import { diagnosticRenderer } from "./render.ts";

/** A fault in the user's files, programs or arguments. Its message is complete, so it is shown without a stack. */
export class UserError extends Error {
  override readonly name: string = "UserError";
  /** Empty when the fault has no place in a file. */
  readonly diagnostics: readonly Diagnostic[];

  constructor(fault: string | readonly Diagnostic[]) {
    super(typeof fault === "string" ? fault : fault.map(diagnosticRenderer()).join("\n\n"));
    this.diagnostics = typeof fault === "string" ? [] : fault;
  }
}
