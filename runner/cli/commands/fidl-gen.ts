import { join } from "node:path";
import type { Command } from "commander";
import { printable, replaceFile } from "../../source/index.ts";
import { withExample } from "../options.ts";
import { print, printJson } from "../output.ts";
import { reportDiagnostics, selectionOf, withAvailable } from "./fidl-options.ts";

export function registerFidlGen(fidl: Command): void {
  const command = fidl
    .command("gen")
    .description("write TypeScript bindings for each library among the files")
    .argument("<file...>", ".fidl files or folders of them, or .json files of fidlc's IR")
    .requiredOption("-o, --output <dir>", "the folder to write <library>.ts in")
    .option("--json", "print the list of files as JSON")
    .action(async (files: string[], { output, json }: { output: string; json?: boolean }) => {
      const { readFiles } = await import("../../fidl/compiler/index.ts");
      const { generateBindings } = await import("../../fidl/codegen/index.ts");
      const available = await selectionOf(command);
      const { modules, diagnostics } = await generateBindings(readFiles(files), available);
      reportDiagnostics(diagnostics);
      const written = [...modules].map(([library, text]) => {
        const path = join(output, `${library}.ts`);
        replaceFile(path, text);
        return path;
      });
      if (json) printJson({ files: written });
      else print(printable(written.join("\n")));
    });
  withExample(withAvailable(command), "realm fidl gen fidl/*.fidl -o generated");
}
