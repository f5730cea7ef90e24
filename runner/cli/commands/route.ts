import type { Command } from "commander";
import { withExample } from "../options.ts";
import { ExitCode, printAnswer } from "../output.ts";
import { QUERY_HELP, type QueryFlags, withQueryFlags } from "../querying/flags.ts";

export function registerRoute(realm: Command): void {
  const command = realm
    .command("route")
    .description("follow a component's routes to their sources, hop by hop")
    .argument("<query>", QUERY_HELP)
    .argument("[names]", "parts of capability names, with commas, each perhaps after use: or expose: (default: all)")
    .action(async (wanted: string, names: string | undefined, flags: QueryFlags) => {
      const [{ query }, { routeText }] = await Promise.all([
        import("../querying/ask.ts"),
        import("../querying/route-text.ts"),
      ]);
      const answer = await query(flags, "route", { query: wanted, names: names?.split(",").filter(Boolean) });
      printAnswer(flags, answer, () => routeText(answer));
      process.exitCode = answer.ok ? ExitCode.OK : ExitCode.FAULT;
    });
  withExample(withQueryFlags(command), "realm route echo_client use:Echo", "realm route . --realm builtin:echo");
}
