import { readFileSync } from "node:fs";
import module from "node:module";
import { Command, CommanderError } from "commander";
import { packagePath, printable, UserError } from "../source/index.ts";
import { COMMANDS } from "./commands/index.ts";
import { withExample } from "./options.ts";
import { ExitCode, printJson, reportFailedWrites } from "./output.ts";

/** Parses the command line, runs the command, and turns its errors into an exit code. */
export async function main(): Promise<void> {
  // For the packages that programs import. Node 22.1 and later cache the compiled code of what is loaded after this call.
  (module as { enableCompileCache?: () => void }).enableCompileCache?.();

  const { version } = JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as { version: string };

  const realm = new Command("realm")
    .description("Run, test and inspect Fuchsia component realms from their .cml and .fidl files.")
    .version(version)
    .showHelpAfterError("(add --help for usage)")
    .configureOutput({ outputError: (text, write) => write(printable(text)) })
    .exitOverride();
  for (const register of COMMANDS) register(realm);
  withExample(realm, "realm run builtin:echo_lazy --detach", "realm start echo_client", "realm log", "realm destroy .");

  reportFailedWrites();

  let wantsJson = false;
  realm.hook("preAction", (_, command) => {
    wantsJson = command.optsWithGlobals().json === true;
  });

  try {
    await realm.parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? ExitCode.OK : ExitCode.USAGE;
    } else if (error instanceof UserError) {
      if (wantsJson) printJson({ error: error.message, diagnostics: error.diagnostics });
      console.error(error.diagnostics.length > 0 ? error.message : `error: ${printable(error.message)}`);
      process.exitCode = ExitCode.FAULT;
    } else {
      throw error;
    }
  }
}
