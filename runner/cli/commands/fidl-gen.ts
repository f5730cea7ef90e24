import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { printable, UserError } from "../../diagnostics/index.ts";
import { withExample } from "../options.ts";
import { print, printJson } from "../output.ts";
import { reportDiagnostics, selectionOf, withAvailable } from "./fidl-options.ts";

export function registerFidlGen(fidl: Command): void {
  const command = fidl
    .command("gen")
    .description("write TypeScript bindings for each library among the files")
    .argument("<file...>", ".fidl files, or .json files of fidlc's IR")
    .requiredOption("-o, --output <dir>", "the folder to write <library>.ts in")
    .option("--json", "print the list of files as JSON")
    .action(async (files: string[], { output, json }: { output: string; json?: boolean }) => {
      const { readFiles } = await import("../../fidl/compiler/index.ts");
      const { generateBindings } = await import("../../fidl/codegen/index.ts");
      const available = await selectionOf(command);
      const { modules, diagnostics } = await generateBindings(readFiles(files), available);
      reportDiagnostics(diagnostics);
      const written = [...modules].map(([library, text]) => write(output, `${library}.ts`, text));
      if (json) printJson({ files: written });
      else print(printable(written.join("\n")));
    });
  withExample(withAvailable(command), "realm fidl gen fidl/*.fidl -o generated");
}

function write(folder: string, name: string, text: string): string {
  const path = join(folder, name);
  try {
    mkdirSync(folder, { recursive: true });
    writeFileSync(path, text);
    return path;
  } catch (error) {
    throw new UserError(`cannot write ${path}: ${(error as Error).message}`);
  }
}
