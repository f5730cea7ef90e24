import { join } from "node:path";
import { graphOf } from "../../runner/tools/graph/index.ts";
import { type InstanceFilter, snapshot, viewOfFiles } from "../../runner/tools/queries/index.ts";
import { openProject, StaticTree } from "../../runner/workspace/index.ts";
import { child, ECHO, type Files, offerEcho, projectOf, runs, servesEcho } from "../support/realm.ts";

export const LOG = "fuchsia.logger.LogSink";
const logToAll = { protocol: LOG, from: "parent", to: "all" };
const client = runs("client.ts", { use: [{ protocol: [ECHO, LOG] }] });

export function graphOfFiles(files: Files, only?: InstanceFilter) {
  const root = join(projectOf(files), "root.cml");
  const project = openProject(root, {});
  return graphOf(snapshot(viewOfFiles(project, new StaticTree(project, project.loadRoot(root))), { only }));
}

/** `good/client` reaches the server. `bad/client` does not, since the root offers `bad` nothing. */
export const NESTED: Files = {
  "root.cml": {
    children: [child("server"), child("good", { url: "#meta/shell.cm" }), child("bad", { url: "#meta/shell.cm" })],
    offer: [offerEcho("#server", "#good"), logToAll],
  },
  "shell.cml": { children: [child("client")], offer: [offerEcho("parent", "#client"), logToAll] },
  "server.cml": runs("server.ts", servesEcho),
  "client.cml": client,
};

/** 301 components: a server, and 13 areas of 2 groups of 10 clients. The last area is offered no Echo. */
export function large(): Files {
  const named = (count: number, stem: string) =>
    Array.from({ length: count }, (_, index) => child(`${stem}_${index}`, { url: `#meta/${stem}.cm` }));
  const passing = (children: object[]) => ({ children, offer: [offerEcho("parent", "all"), logToAll] });
  const areas = named(13, "area");
  return {
    "root.cml": {
      children: [child("server"), ...areas],
      offer: [...areas.slice(0, -1).map(({ name }) => offerEcho("#server", `#${name}`)), logToAll],
    },
    "area.cml": passing(named(2, "group")),
    "group.cml": passing(named(10, "client")),
    "server.cml": runs("server.ts", servesEcho),
    "client.cml": client,
  };
}

export const MARKUP = `</script><img src=x onerror="alert(1)"> &amp; &#1; \\N \\" <!-- \x1b[2J`;

/** How `MARKUP` should read: as it is, with its control character made visible. */
export const SHOWN = MARKUP.replace("\x1b", "\\x1b");

export function graphWithMarkup() {
  const { components, routes } = graphOfFiles({ "root.cml": { children: [child("odd")] } });
  return {
    components: components.map((component) => ({ ...component, url: MARKUP })),
    routes: routes.map((route) => ({
      ...route,
      name: MARKUP,
      message: MARKUP,
      outcome: "error" as const,
      brokenAt: ".",
      path: ["odd", "."],
      breaksAt: 1,
    })),
  };
}
