import { type Command, Option } from "commander";
import { hasErrors } from "../../source/index.ts";
import type { Project, ProjectLoader } from "../../workspace/index.ts";
import type { CheckResult } from "../check-output.ts";
import { type ManifestFlags, repeatable, withExample, withManifestFlags } from "../options.ts";
import { ExitCode, print, printJson } from "../output.ts";

interface CheckFlags extends ManifestFlags {
  readonly mustOfferProtocol?: string[];
  readonly mustOfferDictionary?: string[];
  readonly mustUseProtocol?: string[];
  readonly format: "text" | "json" | "github";
  readonly json?: boolean;
}

export function registerCheck(realm: Command): void {
  const command = realm
    .command("check")
    .description("check manifests by the rules of Fuchsia's compiler, cmc")
    .argument("<path...>", "manifests, or folders to search for .cml files");
  withManifestFlags(command)
    .option("--must-offer-protocol <name>", "a protocol that every child and collection needs (repeatable)", repeatable)
    .option("--must-offer-dictionary <name>", "the same, for a dictionary (repeatable)", repeatable)
    .option("--must-use-protocol <name>", "a protocol that every manifest has to use (repeatable)", repeatable)
    .addOption(new Option("--format <style>", "how to report").choices(["text", "json", "github"]).default("text"))
    .addOption(new Option("--json", "the same as --format json").conflicts("format"))
    .action(check);
  withExample(command, "realm check meta/echo_server.cml", "realm check src -p sdk/lib --format github");
}

async function check(paths: string[], flags: CheckFlags): Promise<void> {
  const [{ findManifests }, { Projects }, { asGithub, asJson, asText }] = await Promise.all([
    import("../../manifest/index.ts"),
    import("../../workspace/index.ts"),
    import("../check-output.ts"),
  ]);
  const projects = new Projects(flags);
  const loaders = new Map<Project, ProjectLoader>();
  const options = {
    mustOfferProtocols: flags.mustOfferProtocol,
    mustOfferDictionaries: flags.mustOfferDictionary,
    mustUseProtocols: flags.mustUseProtocol,
  };
  const results: CheckResult[] = [];
  for (const path of findManifests(paths)) {
    const project = projects.for(path);
    const loader = loaders.get(project) ?? project.createLoader(options);
    loaders.set(project, loader);
    const known = project.build.warnings.length;
    const own = project.check(path, loader);
    const diagnostics = [...project.build.warnings.slice(known), ...own];
    results.push({ path, ok: !hasErrors(diagnostics), diagnostics });
  }

  if (flags.json || flags.format === "json") printJson(asJson(results));
  else print(flags.format === "github" ? asGithub(results) : asText(results));
  if (results.some(({ ok }) => !ok)) process.exitCode = ExitCode.FAULT;
}
