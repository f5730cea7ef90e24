import type { Command } from "commander";
import type { Mention } from "../../tools/queries/index.ts";
import { withExample } from "../options.ts";
import { printAnswer } from "../output.ts";
import { type QueryFlags, withQueryFlags } from "../querying/flags.ts";

export function registerCapability(realm: Command): void {
  const command = realm
    .command("capability")
    .description("list the components that declare, expose, offer or use a capability")
    .argument("<name>", "its name, or any part of that")
    .action(async (name: string, flags: QueryFlags) => {
      const [{ query }, { columns, paint }] = await Promise.all([import("../querying/ask.ts"), import("../style.ts")]);
      const answer = await query(flags, "capability", { name });
      const { declarations, exposes, offers, uses } = answer;
      printAnswer(flags, answer, () =>
        Object.entries({ Declarations: declarations, Exposes: exposes, Offers: offers, Uses: uses }).flatMap(
          ([heading, mentions]) => [
            paint("bold", `${heading}:`),
            ...(mentions.length > 0 ? columns(mentions.map(cellsOf)) : ["None"]).map((line) => `  ${line}`),
          ],
        ),
      );
    });
  withExample(
    withQueryFlags(command),
    "realm capability fuchsia.examples.Echo",
    "realm capability Echo --realm builtin:echo",
  );
}

function cellsOf({ moniker, type, name, as, from, to, file, line }: Mention): string[] {
  const words = [type, name, from && `from ${from}`, to && `to ${to}`, as && `as ${as}`];
  return [moniker, words.filter(Boolean).join(" "), `${file}:${line}`];
}
