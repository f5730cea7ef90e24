import type { Command } from "commander";
import { displayPath, printable, renderDiagnostic } from "../../source/index.ts";
import { type FidlPathFlag, type ManifestFlags, withExample, withFidlPath, withManifestFlags } from "../options.ts";
import { printAnswer } from "../output.ts";

interface StubFlags extends ManifestFlags, FidlPathFlag {
  readonly fidl?: string[];
  readonly output?: string;
  readonly json?: boolean;
}

export function registerStub(realm: Command): void {
  const command = realm
    .command("stub")
    .description("write a typed stand-in for a manifest's native program, and its config entry")
    .usage("[options] <manifest>")
    .argument("[manifest]", "a .cml file that has a program")
    .option(
      "--fidl <file...>",
      "the .fidl files, or folders, of what it serves and uses; the bundled libraries need none",
    )
    .option("-o, --output <file>", "where to write it (default: stand-ins/NAME.ts beside the config file)")
    .option("--json", "print what was written as JSON")
    .action(stub);
  withExample(withManifestFlags(withFidlPath(command)), "realm stub meta/echo_server.cml --fidl fidl/echo.fidl");
}

async function stub(given: string | undefined, flags: StubFlags, command: Command): Promise<void> {
  // --fidl takes every word after it, so the manifest may be among its files.
  const words = flags.fidl ?? [];
  const [manifest, second] = [given ?? [], words.filter(isManifest)].flat();
  if (manifest === undefined) command.error("error: missing required argument 'manifest'");
  if (second !== undefined) command.error(`error: give one manifest, not both ${manifest} and ${second}`);
  const { writeStub } = await import("../../tools/scaffold/index.ts");
  const result = await writeStub(manifest, {
    ...flags,
    fidlPaths: flags.fidlPath,
    fidl: words.filter((word) => !isManifest(word)),
  });
  const [module, config] = [displayPath(result.module), displayPath(result.config)];
  const bindings = result.bindings.map(displayPath);
  for (const warning of result.warnings) console.error(renderDiagnostic(warning));
  for (const name of result.unknown)
    console.error(printable(`warning: it does not serve ${name}, which is in none of the files given to --fidl`));
  printAnswer(flags, { module, config, bindings, unknown: result.unknown }, () =>
    [...[...bindings, module].map((file) => `wrote ${file}`), `named it in ${config}`].map(printable),
  );
}

function isManifest(path: string): boolean {
  return path.endsWith(".cml");
}
