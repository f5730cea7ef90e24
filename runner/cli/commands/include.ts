import { type Command, Option } from "commander";
import { renderDiagnostic, replaceFile, UserError } from "../../source/index.ts";
import { type ManifestFlags, withExample, withManifestFlags } from "../options.ts";
import { print } from "../output.ts";

interface IncludeFlags extends ManifestFlags {
  readonly output?: string;
  readonly validate: "true" | "false";
}

export function registerInclude(realm: Command): void {
  const command = realm
    .command("include")
    .description("print a manifest with its includes merged in, as canonical JSON")
    .argument("<file>", "the manifest");
  withManifestFlags(command)
    .option("-o, --output <file>", "write to this file")
    .addOption(
      new Option("--validate <bool>", "with false, only parse and merge").choices(["true", "false"]).default("true"),
    )
    .option("--json", "print a failure as JSON too")
    .action(include);
  withExample(command, "realm include meta/echo_server.cml -p sdk/lib");
}

async function include(file: string, flags: IncludeFlags): Promise<void> {
  const [{ toExactJson }, { openProject }] = await Promise.all([
    import("../../manifest/index.ts"),
    import("../../workspace/open-project.ts"),
  ]);
  const project = openProject(file, flags);
  const [loader, shards] = [project.createLoader({ encodingLimits: false }), project.shardsGivenWith()];
  const { document, diagnostics } = flags.validate === "true" ? loader.load(file, shards) : loader.merge(file, shards);
  if (!document) throw new UserError(diagnostics);

  for (const warning of diagnostics) console.error(renderDiagnostic(warning));
  if (flags.output === undefined) print(toExactJson(document));
  else replaceFile(flags.output, `${toExactJson(document)}\n`);
}
