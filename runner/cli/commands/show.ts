import type { Command } from "commander";
import { withExample } from "../options.ts";
import { printAnswer } from "../output.ts";
import { QUERY_HELP, type QueryFlags, withQueryFlags } from "../querying/flags.ts";

export function registerShow(realm: Command): void {
  const command = realm
    .command("show")
    .description("show a component's state, declarations, handles and connections")
    .argument("<query>", QUERY_HELP)
    .action(async (wanted: string, flags: QueryFlags) => {
      const [{ query }, { showText }] = await Promise.all([
        import("../querying/ask.ts"),
        import("../querying/show-text.ts"),
      ]);
      const answer = await query(flags, "show", { query: wanted });
      printAnswer(flags, answer, () => showText(answer, { isLive: flags.realm === undefined }));
    });
  withExample(withQueryFlags(command), "realm show echo_server", "realm show echo_client --realm builtin:echo");
}
