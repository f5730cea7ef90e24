import type { Command } from "commander";
import { displayPath, printable, renderDiagnostic } from "../../source/index.ts";
import type { StubResult } from "../../tools/scaffold/index.ts";
import { type FidlPathFlag, type ManifestFlags, withExample, withFidlPath, withManifestFlags } from "../options.ts";
import { printAnswer } from "../output.ts";

interface StubFlags extends ManifestFlags, FidlPathFlag {
  readonly all?: boolean;
  readonly fidl?: string[];
  readonly output?: string;
  readonly json?: boolean;
}

export function registerStub(realm: Command): void {
  const command = realm
    .command("stub")
    .description("write a typed stand-in for a manifest's native program, and its config entry")
    .usage("[options] <manifest>")
    .argument("[manifest]", "a .cml file that has a program, or with --all the root of a realm")
    .option("--all", "write one for every program of the realm that has none and is not built")
    .option(
      "--fidl <file...>",
      "the .fidl files, or folders, of what it serves and uses; the bundled libraries need none",
    )
    .option(
      "-o, --output <file>",
      "where to write it, or with --all the folder (default: stand-ins/NAME.ts beside the config file)",
    )
    .option("--json", "print what was written as JSON")
    .action(stub);
  withExample(
    withManifestFlags(withFidlPath(command)),
    "realm stub meta/echo_server.cml --fidl fidl/echo.fidl",
    "realm stub meta/root.cml --all",
  );
}

async function stub(given: string | undefined, flags: StubFlags, command: Command): Promise<void> {
  // --fidl takes every word after it, so the manifest may be among its files.
  const words = flags.fidl ?? [];
  const [manifest, second] = [given ?? [], words.filter(isManifest)].flat();
  if (manifest === undefined) command.error("error: missing required argument 'manifest'");
  if (second !== undefined) command.error(`error: give one manifest, not both ${manifest} and ${second}`);
  const { writeStubs } = await import("../../tools/scaffold/index.ts");
  const result = await writeStubs(manifest, {
    ...flags,
    fidlPaths: flags.fidlPath,
    fidl: words.filter((word) => !isManifest(word)),
  });
  for (const warning of result.warnings) console.error(renderDiagnostic(warning));
  for (const { module, unknown } of result.stubs)
    for (const name of unknown)
      console.error(
        printable(
          `warning: ${displayPath(module)} does not serve ${name}, which is in none of the .fidl files; name its library with --fidl`,
        ),
      );
  const stubs = result.stubs.map(({ decl, module, unknown }) => ({
    manifest: displayPath(decl.file),
    module: displayPath(module),
    unknown,
  }));
  const { saved, placeholders } = result;
  const shared = {
    config: displayPath(result.config),
    bindings: result.bindings.map(displayPath),
    saved,
    placeholders,
  };
  const [kept, built] = [result.kept.map(displayPath), result.built.map(displayPath)];
  const answer = flags.all ? { stubs, kept, built, ...shared } : { ...stubs[0], ...shared };
  printAnswer(flags, answer, () => describe(result).map(printable));
}

function describe({ stubs, kept, built, bindings, config, saved, placeholders }: StubResult): string[] {
  const file = displayPath(config);
  const named = stubs.filter(({ key }) => key !== undefined).length;
  return [
    ...[...bindings, ...stubs.map(({ module }) => module)].map((path) => `wrote ${displayPath(path)}`),
    ...kept.map((path) => `kept ${displayPath(path)}`),
    ...built.map((path) => `skipped ${displayPath(path)}, whose own executable runs`),
    stubs.length === 0 && "found no program that needs a stand-in",
    named > 0 && `named ${named === 1 ? "it" : "them"} in ${file}`,
    placeholders.length > 0 && `put placeholder values for ${placeholders.join(", ")} in ${file}`,
    saved.length > 0 && `saved the flags as ${saved.join(", ")} in ${file}`,
  ].filter((line) => line !== false);
}

function isManifest(path: string): boolean {
  return path.endsWith(".cml");
}
