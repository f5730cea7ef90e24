import { Namespace, type NamespaceEntry, NamespaceError } from "../../../generated/fidl/fuchsia.component.ts";
import { Flags } from "../../../generated/fidl/fuchsia.io.ts";
import { type Failure, fail, serve } from "../../fidl/bindings/index.ts";
import { ALL_RIGHTS, type Node, splitPath } from "../../io/index.ts";
import { closeHandlesIn } from "../tree/handles.ts";
import type { Session } from "./session.ts";

type Fault = readonly [code: NamespaceError, reason: string];

export function serveNamespace({ zx, server, client, logs, controllers }: Session): void {
  function create(
    method: string,
    inputs: readonly { path: string; dictionary: Node | undefined }[],
    whyUnknown: string,
  ): { entries: NamespaceEntry[] } | Failure<NamespaceError> {
    const unknown = inputs.find(({ dictionary }) => !dictionary);
    const fault: Fault | undefined =
      faultIn(inputs.map(({ path }) => path)) ?? (unknown && [NamespaceError.CONVERSION, whyUnknown]);
    if (fault) {
      logs.note(client.moniker, "warn", `Namespace.${method} failed: ${fault[1]}`);
      return fail(fault[0]);
    }
    const entries = inputs.map(({ path, dictionary }) => {
      const [directory, object] = zx.createChannel();
      dictionary?.open({ path: [], flags: Flags.PROTOCOL_DIRECTORY | ALL_RIGHTS, object });
      return { path, directory };
    });
    return { entries };
  }

  serve(Namespace, server, {
    create({ entries }) {
      closeHandlesIn(entries);
      const inputs = entries.map(({ path }) => ({ path, dictionary: undefined }));
      return create("Create", inputs, "realm-runner does not simulate dictionaries as channels; Create2 is served");
    },
    create2({ entries }) {
      const inputs = entries.map(({ path, capability }) => ({
        path,
        dictionary: controllers.tokens.redeem(capability),
      }));
      return create("Create2", inputs, "a handle does not stand for a dictionary");
    },
  });
}

function faultIn(paths: readonly string[]): Fault | undefined {
  const seen: string[] = [];
  for (const path of paths) {
    const names = path.startsWith("/") ? splitPath(path) : undefined;
    if (!names) return [NamespaceError.BAD_ENTRY, `"${path}" is not a valid path`];
    const prefix = ["", ...names, ""].join("/");
    if (seen.includes(prefix)) return [NamespaceError.DUPLICATE, `"${path}" is given twice`];
    if (seen.some((other) => other.startsWith(prefix) || prefix.startsWith(other)))
      return [NamespaceError.SHADOW, `"${path}" is inside another entry, or holds one`];
    seen.push(prefix);
  }
  return undefined;
}
