import type { Command } from "commander";
import { type ManifestFlags, withExample, withManifestFlags } from "../options.ts";
import { ExitCode, print } from "../output.ts";

interface RoutesFlags extends ManifestFlags {
  readonly json?: boolean;
  readonly closed?: boolean;
  readonly all?: boolean;
  readonly hops?: boolean;
}

export function registerRoutes(realm: Command): void {
  const command = realm
    .command("routes")
    .description("audit every route of a realm, without running anything")
    .argument("<root>", "the root component's manifest, or builtin:NAME")
    .option("--closed", 'take the config\'s "parent" list to be all that is offered from outside')
    .option("--all", "also list the routes to built-in runners and the system's logging")
    .option("--hops", "show each hop of every route, and not only of the broken ones")
    .option("--json", "print one JSON document")
    .action(routes);
  withExample(withManifestFlags(command), "realm routes meta/root.cml -p sdk/lib", "realm routes builtin:broken_route");
}

async function routes(root: string, { json, closed = false, all, hops, ...flags }: RoutesFlags): Promise<void> {
  const [{ openProject, StaticTree }, { auditJson, auditText }] = await Promise.all([
    import("../../workspace/index.ts"),
    import("../audit-report.ts"),
  ]);
  const project = openProject(root, flags);
  const tree = new StaticTree(project, project.loadRoot(root), { closed });
  const [audit, components] = [tree.audit(), tree.components()];
  process.exitCode = audit.ok ? ExitCode.OK : ExitCode.FAULT;
  // In pieces, since the report of a large realm can be longer than a string may be.
  let lines: string[] = [];
  for (const line of json ? auditJson(audit, components) : auditText(audit, components, { closed, all, hops })) {
    if (lines.length === 1000) {
      print(lines.join("\n"));
      lines = [];
      if (process.stdout.writableNeedDrain) await drained();
    }
    lines.push(line);
  }
  print(lines.join("\n"));
}

function drained(): Promise<void> {
  return new Promise((resolve) => process.stdout.write("", () => resolve()));
}
