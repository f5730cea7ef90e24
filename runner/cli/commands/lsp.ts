import type { Command } from "commander";
import { withExample } from "../options.ts";

export function registerLsp(realm: Command): void {
  const command = realm
    .command("lsp")
    .description("serve an editor on standard input and output, for .cml, .fidl and realm.config.json5")
    .option("--stdio", "accepted, since editors pass it; there is no other way to connect")
    .option("--clientProcessId <pid>", "end when this process does")
    .action(async () => {
      const { serveLanguage } = await import("../../tools/language-server/index.ts");
      serveLanguage(process.stdin, process.stdout, realm.version() ?? "");
    });
  withExample(command, "realm lsp");
}
