import { Namespace, type NamespaceEntry, NamespaceError } from "../../../generated/fidl/fuchsia.component.ts";
import { Flags } from "../../../generated/fidl/fuchsia.io.ts";
import { serve } from "../../fidl/bindings/index.ts";
import { ALL_RIGHTS, nodeAt, PseudoDirectory, splitPath } from "../../io/index.ts";
import type { Zx } from "../../kernel/index.ts";
import { ComponentError } from "../tree/component-error.ts";
import { methodsOf, type Session } from "./session.ts";

interface Input {
  readonly path: string;
  readonly dictionary: PseudoDirectory | undefined;
}

export function serveNamespace(session: Session): void {
  const { zx, controllers } = session;
  const method = methodsOf(session, "Namespace");
  serve(Namespace, session.server, {
    create: method(
      "Create",
      async ({ entries }) => {
        if (entries.length === 0) return { entries: [] };
        const reason =
          "realm-runner does not simulate CapabilityStore, so no channel is a dictionary; Create2 is served";
        throw refusal("DICTIONARY_READ", reason);
      },
      NamespaceError,
    ),
    create2: method(
      "Create2",
      async ({ entries }) => {
        const inputs = entries.map(({ path, capability }) => ({
          path,
          dictionary: controllers.tokens.redeem(capability),
        }));
        return { entries: Array.from(await directoriesOf(inputs), (entry) => open(zx, ...entry)) };
      },
      NamespaceError,
    ),
  });
}

/** As on Fuchsia, it is the members that are placed: two dictionaries may share a path, and an empty one takes none. */
async function directoriesOf(inputs: readonly Input[]): Promise<Map<string, PseudoDirectory>> {
  const directories = new Map<string, PseudoDirectory>();
  for (const { path, dictionary } of inputs) {
    if (!dictionary) throw refusal("DICTIONARY_READ", `the handle for "${path}" does not stand for a dictionary`);
    for (const { name, type } of await dictionary.entries()) {
      const directory = directories.get(path) ?? newDirectory(path, [...directories.keys()]);
      directories.set(path, directory);
      if (!directory.add([name], { ...nodeAt(dictionary, [name]), type }))
        throw refusal("DUPLICATE", `two dictionaries at "${path}" have "${name}"`);
    }
  }
  return directories;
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

function refusal(cause: keyof typeof NamespaceError, reason: string): ComponentError {
  return new ComponentError("INVALID_ARGUMENTS", reason, cause);
}
