// What the `realm fidl` commands share.
import type { Command } from "commander";
import type { Selection } from "../../fidl/compiler/index.ts";
import { type Diagnostic, hasErrors, renderDiagnostic, UserError } from "../../source/index.ts";
import { repeatable } from "../options.ts";
import { ExitCode } from "../output.ts";

export function withAvailable(command: Command): Command {
  return command.option(
    "--available <platform:version>",
    "the API level to build, or several with commas (repeatable; default: HEAD)",
    repeatable,
  );
}

export async function selectionOf(command: Command): Promise<Selection> {
  const { parseSelection } = await import("../../fidl/compiler/index.ts");
  try {
    return parseSelection(command.opts<{ available?: string[] }>().available ?? []);
  } catch (error) {
    if (error instanceof UserError)
      command.error(`error: option '--available': ${error.message}`, { exitCode: ExitCode.USAGE });
    throw error;
  }
}

/** Prints warnings, or throws `UserError` with everything if there is an error. */
export function reportDiagnostics(diagnostics: readonly Diagnostic[]): void {
  if (hasErrors(diagnostics)) throw new UserError(diagnostics);
  for (const warning of diagnostics) console.error(renderDiagnostic(warning));
}
