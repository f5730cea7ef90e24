import type { Command } from "commander";
import { printable } from "../../source/index.ts";
import type { ParamsOf } from "../../tools/control/index.ts";
import { repeatable, withExample } from "../options.ts";
import { ExitCode, print } from "../output.ts";
import { type LiveFlags, withLiveFlags } from "../querying/flags.ts";

interface InspectFlags extends LiveFlags, Pick<ParamsOf<"inspect">, "data" | "tree" | "withUrl"> {
  readonly component?: string;
}

const SELECTOR_HELP = "moniker:node/path:property, with * as a wildcard; or a moniker, or part of one or of a URL";

export function registerInspect(realm: Command): void {
  const inspect = realm.command("inspect").description("read the Inspect data of a running realm's components");
  withExample(inspect, "realm inspect list", "realm inspect show server");

  const list = inspect
    .command("list")
    .description("list the components that have Inspect data")
    .option("--component <query>", "only those that the query matches")
    .option("--with-url", "also show each one's URL")
    .action((flags: InspectFlags) => answer("list", flags.component === undefined ? [] : [flags.component], flags));
  withExample(withLiveFlags(list), "realm inspect list --with-url");

  const views = [
    ["show", "print Inspect trees", "realm inspect show 'server:root/requests:*'"],
    ["selectors", "print the selector of each property", "realm inspect selectors server"],
  ] as const;
  for (const [view, description, example] of views) {
    const command = inspect
      .command(view)
      .description(description)
      .argument("[selectors...]", `${SELECTOR_HELP} (default: everything)`)
      .option(
        "--data <selector>",
        "node/path:property, within the one component that is named (repeatable)",
        repeatable,
      )
      .option("--tree <name>", "only the trees that were published under this name")
      .action((queries: string[], flags: InspectFlags) => answer(view, queries, flags));
    withExample(withLiveFlags(command), example);
  }
}

async function answer(view: ParamsOf<"inspect">["view"], queries: string[], flags: InspectFlags): Promise<void> {
  const { act } = await import("../querying/ask.ts");
  const { data, tree, withUrl, json } = flags;
  const { output, faults } = await act(flags, "inspect", { view, queries, data, tree, withUrl, json });
  if (output !== "") print(output);
  else if (faults.length === 0) console.error("note: no running component has published Inspect data");
  for (const fault of faults) console.error(`error: ${printable(fault).replaceAll("\n", "\n  ")}`);
  if (faults.length > 0) process.exitCode = ExitCode.FAULT;
}
