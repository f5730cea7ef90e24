import type { Command } from "commander";
import type { InstanceFilter, InstanceState } from "../../tools/queries/index.ts";
import { withExample } from "../options.ts";
import { printAnswer } from "../output.ts";
import { onlyOption, type QueryFlags, withQueryFlags } from "../querying/flags.ts";

/** The state names of `ffx`, which calls an unresolved component Stopped. */
const STATES: Readonly<Record<InstanceState, string>> = {
  running: "Running",
  resolved: "Resolved",
  unresolved: "Stopped",
};

export function registerList(realm: Command): void {
  const command = realm
    .command("list")
    .description("list a realm's components")
    .addOption(onlyOption())
    .option("-v, --verbose", "also show each one's state and URL")
    .action(async (flags: QueryFlags & { only?: InstanceFilter; verbose?: boolean }) => {
      const [{ query }, { table }] = await Promise.all([import("../querying/ask.ts"), import("../style.ts")]);
      const answer = await query(flags, "list", { only: flags.only });
      printAnswer(flags, answer, () =>
        flags.verbose
          ? table(
              ["State", "Moniker", "URL"],
              answer.instances.map(({ state, moniker, url }) => [STATES[state], moniker, url]),
            )
          : answer.instances.map(({ moniker }) => moniker),
      );
    });
  withExample(withQueryFlags(command), "realm list --only running", "realm list -v --realm builtin:system");
}
