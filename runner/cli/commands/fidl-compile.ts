import type { Command } from "commander";
import { withExample } from "../options.ts";
import { print } from "../output.ts";
import { reportDiagnostics, selectionOf, withAvailable } from "./fidl-options.ts";

export function registerFidlCompile(fidl: Command): void {
  const command = fidl
    .command("compile")
    .description("check a library and print its JSON IR, as fidlc does")
    .argument("<file...>", "the library's files and those of its imports; the last file's library is printed")
    .option("--library <name>", "the library to print; each file must belong to it or to one of its imports")
    .option("--json", "on an error, also print the diagnostics as JSON")
    .action(async (files: string[], { library }: { library?: string }) => {
      const { compile, readFiles } = await import("../../fidl/compiler/index.ts");
      const { stringify } = await import("../../fidl/ir.ts");
      const available = await selectionOf(command);
      const target = library === undefined ? "last" : { name: library };
      const { libraries, diagnostics } = compile(readFiles(files), { available, target });
      reportDiagnostics(diagnostics);
      for (const last of libraries.slice(-1)) print(stringify(last));
    });
  withExample(
    withAvailable(command),
    "realm fidl compile types.fidl echo.fidl",
    "realm fidl compile echo.fidl --available fuchsia:27",
  );
}
