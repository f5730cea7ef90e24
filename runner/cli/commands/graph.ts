import { extname } from "node:path";
import { type Command, Option } from "commander";
import { replaceFile } from "../../source/index.ts";
import type { Orientation } from "../../tools/graph/index.ts";
import type { InstanceFilter } from "../../tools/queries/index.ts";
import { withExample } from "../options.ts";
import { onlyOption, type QueryFlags, withQueryFlags } from "../querying/flags.ts";

const FORMATS = ["dot", "svg", "html"] as const;

interface GraphFlags extends QueryFlags {
  readonly format?: (typeof FORMATS)[number];
  readonly output?: string;
  readonly only?: InstanceFilter;
  readonly orientation?: Orientation;
  readonly allRoutes?: boolean;
}

export function registerGraph(realm: Command): void {
  const command = realm
    .command("graph")
    .description("draw a realm's components and routes")
    .addOption(
      new Option("--format <format>", "what to write (default: the extension of -o, or dot)")
        .choices(FORMATS)
        .conflicts("json"),
    )
    .option("-o, --output <file>", "write to this file")
    .addOption(onlyOption())
    .addOption(new Option("--orientation <way>", "top to bottom, or left to right").choices(["tb", "lr"]))
    .option("--all-routes", "also draw the routes for logging and for the built-in runners")
    .action(async (flags: GraphFlags) => {
      const text = await draw(flags);
      if (flags.output === undefined || flags.output === "-") process.stdout.write(text);
      else replaceFile(flags.output, text);
    });
  withExample(
    withQueryFlags(command),
    "realm graph --realm builtin:broken_route -o realm.html",
    "realm graph --format svg --only descendant:core --orientation lr",
  );
}

async function draw(flags: GraphFlags): Promise<string> {
  const [{ query }, { graphOf, toDot, toHtml, toSvg }] = await Promise.all([
    import("../querying/ask.ts"),
    import("../../tools/graph/index.ts"),
  ]);
  const graph = graphOf(await query(flags, "snapshot", { only: flags.only }));
  if (flags.json) return `${JSON.stringify(graph, undefined, 2)}\n`;
  const extension = extname(flags.output ?? "").toLowerCase();
  const { format = FORMATS.find((each) => extension === `.${each}`) ?? "dot", orientation, allRoutes } = flags;
  const title = flags.realm ?? flags.name ?? graph.components[0]?.url ?? "realm";
  return { dot: toDot, svg: toSvg, html: toHtml }[format](graph, { title, orientation, allRoutes });
}
