import type { Command } from "commander";
import { displayPath, printable } from "../../diagnostics/index.ts";
import { type ManifestFlags, withExample, withManifestFlags } from "../options.ts";
import { printAnswer } from "../output.ts";

interface StubFlags extends ManifestFlags {
  readonly fidl?: string[];
  readonly output?: string;
  readonly json?: boolean;
}

export function registerStub(realm: Command): void {
  const command = realm
    .command("stub")
    .description("write a typed stand-in for a manifest's native program, and its config entry")
    .argument("<manifest>", "a .cml file that has a program")
    .option("--fidl <file...>", "the .fidl files of what it serves and uses; the bundled libraries need none")
    .option("-o, --output <file>", "where to write it (default: stand-ins/NAME.ts beside the config file)")
    .option("--json", "print what was written as JSON")
    .action(stub);
  withExample(withManifestFlags(command), "realm stub meta/echo_server.cml --fidl fidl/echo.fidl");
}

async function stub(manifest: string, flags: StubFlags): Promise<void> {
  const result = await (await import("../../scaffold/index.ts")).writeStub(manifest, flags);
  const [module, config] = [displayPath(result.module), displayPath(result.config)];
  const bindings = result.bindings.map(displayPath);
  for (const name of result.unknown)
    console.error(printable(`warning: it does not serve ${name}, which is in none of the files given to --fidl`));
  printAnswer(flags, { module, config, bindings, unknown: result.unknown }, () =>
    [...[...bindings, module].map((file) => `wrote ${file}`), `named it in ${config}`].map(printable),
  );
}
