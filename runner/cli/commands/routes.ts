import { type Command, Option } from "commander";
import type { RoutesFlags } from "../auditing/routes.ts";
import { withExample, withManifestFlags } from "../options.ts";

export function registerRoutes(realm: Command): void {
  const command = realm
    .command("routes")
    .description("audit every route of a realm, without running anything")
    .argument("<root>", "the root component's manifest, builtin:NAME, or a folder to audit every root in")
    .option("--closed", 'take the config\'s "parent" list to be all that is offered from outside')
    .option("--strict", "fail if a child's manifest is not found")
    .option("--baseline <file>", "fail only for the faults that this file does not list")
    .option("--update-baseline", "write the present faults to that file")
    .option("--fix", "edit the manifests as the audit suggests, unless that is a guess between providers")
    .option("--all", "also list the routes to built-in runners and the system's logging")
    .option("--hops", "show each hop of every route, and not only of the broken ones")
    .addOption(new Option("--format <style>", "how to report").choices(["text", "json", "github"]).default("text"))
    .addOption(new Option("--json", "the same as --format json").conflicts("format"))
    .action(async (root: string, flags: RoutesFlags) => {
      if (flags.updateBaseline && flags.baseline === undefined)
        command.error("error: --update-baseline needs --baseline FILE");
      await (await import("../auditing/routes.ts")).routes(root, flags);
    });
  withExample(
    withManifestFlags(command),
    "realm routes meta/root.cml -p sdk/lib",
    "realm routes builtin:broken_route",
    "realm routes meta/root.cml --fix",
    "realm routes src --strict --baseline routes.baseline.json --format github",
  );
}
