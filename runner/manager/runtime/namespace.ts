import { Namespace, type NamespaceEntry, NamespaceError } from "../../../generated/fidl/fuchsia.component.ts";
import { Flags } from "../../../generated/fidl/fuchsia.io.ts";
import { serve } from "../../fidl/bindings/index.ts";
import { ALL_RIGHTS, PseudoDirectory, splitPath } from "../../io/index.ts";
import type { Zx } from "../../kernel/index.ts";
import { methodsOf } from "../introspection/session.ts";
import { type Capability, holdFor } from "./capability.ts";
import { nodeOf } from "./retrieve.ts";
import { type RuntimeSession, refusal } from "./session.ts";

export function serveNamespace(session: RuntimeSession): void {
  const { runtime, sandbox } = session.tokens;
  const method = methodsOf(session, "Namespace");
  serve(Namespace, session.server, {
    create: method(
      "Create",
      async ({ entries }) =>
        namespaceOf(
          session,
          entries.map(({ path, dictionary }) => [path, sandbox.redeem(dictionary)]),
        ),
      NamespaceError,
    ),
    create2: method(
      "Create2",
      async ({ entries }) =>
        namespaceOf(
          session,
          entries.map(({ path, capability }) => [path, runtime.redeem(capability)]),
        ),
      NamespaceError,
    ),
  });
}

/** As on Fuchsia, it is the members that are placed: two dictionaries may share a path, and an empty one takes none. */
function namespaceOf(
  { zx, logs, scope }: RuntimeSession,
  inputs: readonly [path: string, dictionary: Capability | undefined][],
): { entries: NamespaceEntry[] } {
  const directories = new Map<string, PseudoDirectory>();
  const placed: Capability[] = [];
  for (const [path, dictionary] of inputs) {
    if (dictionary?.type !== "dictionary")
      throw refusal("DICTIONARY_READ", `the handle for "${path}" does not stand for a dictionary`);
    for (const [name, member] of dictionary.entries()) {
      const directory = directories.get(path) ?? newDirectory(path, [...directories.keys()]);
      directories.set(path, directory);
      if (!directory.add([name], nodeOf(member, `${path}/${name}`, scope, logs)))
        throw refusal("DUPLICATE", `two dictionaries at "${path}" have "${name}"`);
      placed.push(member);
    }
  }
  for (const member of placed) holdFor(scope, member);
  return { entries: Array.from(directories, (entry) => open(zx, ...entry)) };
}

function newDirectory(path: string, taken: readonly string[]): PseudoDirectory {
  if (!path.startsWith("/") || path.endsWith("/") || !splitPath(path))
    throw refusal("BAD_ENTRY", `"${path}" is not a valid path`);
  const other = taken.find((each) => each.startsWith(`${path}/`) || path.startsWith(`${each}/`));
  if (other !== undefined) throw refusal("SHADOW", `one of "${other}" and "${path}" is inside the other`);
  return new PseudoDirectory();
}

function open(zx: Zx, path: string, node: PseudoDirectory): NamespaceEntry {
  const [directory, object] = zx.createChannel();
  node.open({ path: [], flags: Flags.PROTOCOL_DIRECTORY | ALL_RIGHTS, object });
  return { path, directory };
}
