import { basename, join } from "node:path";
import { isName } from "../manifest/index.ts";
import { didYouMean, errorAt, startOf, UserError } from "../source/index.ts";
import { builtinName, type Manifest, type Project } from "../workspace/index.ts";

/** `client` and `server` are paths, or `builtin:NAME`. */
export interface Pair {
  readonly client: string;
  readonly server: string;
  readonly protocol: string;
}

const DIAGNOSTICS = ["fuchsia.inspect.InspectSink", "fuchsia.logger.LogSink"];

/** Each child is named for its manifest, if that gives two good names. */
export function pairNames(pair: Pair): { client: string; server: string } {
  const [client = "", server = ""] = [pair.client, pair.server].map(
    (target) => builtinName(target) ?? basename(target, ".cml"),
  );
  return client !== server && isName(client, 99) && isName(server, 99)
    ? { client, server }
    : { client: "client", server: "server" };
}

/** The root of a realm that joins a client to a server, and offers both of them logging. Throws `UserError`. */
export function pairRoot(project: Project, pair: Pair): Manifest {
  const { protocol } = pair;
  const [client, server] = [project.loadRoot(pair.client), project.loadRoot(pair.server)];
  requireProtocol(
    server,
    "expose",
    protocol,
    server.decl.exposes.map(({ targetName }) => targetName),
  );
  requireProtocol(
    client,
    "use",
    protocol,
    client.decl.uses.map(({ sourceName }) => sourceName),
  );

  const names = pairNames(pair);
  const document = {
    children: [
      { name: names.client, url: client.url },
      { name: names.server, url: server.url },
    ],
    offer: [
      { protocol, from: `#${names.server}`, to: `#${names.client}` },
      { dictionary: "diagnostics", from: "parent", to: "all" },
      ...DIAGNOSTICS.filter((name) => name !== protocol).map((name) => ({ protocol: name, from: "parent", to: "all" })),
    ],
  };
  const path = join(project.folder, "<launcher>");
  const { decl, diagnostics } = project.loader.loadDocument(document, { file: path });
  if (!decl) throw new UserError(diagnostics);
  return { path, url: "builtin:launcher", decl, warnings: [] };
}

function requireProtocol(
  { path }: Manifest,
  section: "use" | "expose",
  protocol: string,
  declared: readonly string[],
): void {
  if (declared.includes(protocol)) return;
  const entry = `{ protocol: "${protocol}"${section === "expose" ? ', from: "self"' : ""} }`;
  const help = didYouMean(protocol, declared) ?? `add to "${section}": ${entry}`;
  throw new UserError([
    errorAt(startOf(path), "protocol-not-declared", `this manifest does not ${section} "${protocol}"`, help),
  ]);
}
