import type { Command } from "commander";
import { displayPath, printable } from "../../source/index.ts";
import { withExample } from "../options.ts";
import { printAnswer } from "../output.ts";

export function registerInit(realm: Command): void {
  const command = realm
    .command("init")
    .description("write a small working project: a protocol, a server, a client, a realm and tests")
    .argument("[dir]", "where to write it", ".")
    .option("--json", "print the list of files as JSON")
    .action(async (target: string, flags: { json?: boolean }) => {
      const { folder, files, commands, notes } = await (await import("../../tools/scaffold/index.ts")).initProject(
        target,
      );
      const steps = [...(folder === process.cwd() ? [] : [`cd ${target}`]), ...commands];
      printAnswer(flags, { files: files.map(displayPath) }, () =>
        [
          ...files.map((file) => `wrote ${displayPath(file)}`),
          ...notes,
          "",
          "Next:",
          ...steps.map((step) => `  ${step}`),
        ].map(printable),
      );
    });
  withExample(command, "realm init my-realm");
}
