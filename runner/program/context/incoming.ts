import { Directory } from "../../../generated/fidl/fuchsia.io.ts";
import { bind, refuse } from "../../fidl/bindings/index.ts";
import { connectAt, type DirectoryProxy } from "../../io/index.ts";
import { type Channel, Status } from "../../kernel/index.ts";
import { type LaunchInfo, type Place, pathOf, remedyFor } from "./launch-info.ts";
import type { Logger } from "./types.ts";

/** A program's side of its namespace. */
export class Incoming {
  readonly #info: LaunchInfo;
  readonly #root: DirectoryProxy;
  readonly #log: Logger;

  constructor(info: LaunchInfo, root: Channel, log: Logger) {
    this.#info = info;
    this.#root = bind(Directory, root);
    this.#log = log;
  }

  /** Sends `server` to the capability that the manifest uses under `name`, or to `within` it. */
  connect(kind: "protocol" | "service", name: string, server: Channel, within: readonly string[] = []): void {
    const { moniker, manifest, uses } = this.#info;
    const path = pathOf(uses, kind, name) ?? (kind === "protocol" ? eventStreamPath(uses, name) : undefined);
    if (path !== undefined) return connectAt(this.#root, [path, ...within].join("/"), server);
    const reason = `${moniker} (${manifest}) does not use ${kind} "${name}"; ${remedyFor(uses, kind, name, "use")}`;
    this.#log.warn(reason);
    refuse(server, Status.NOT_FOUND, reason);
  }
}

/** A stream is asked for by one of its events' names, or, if it is at the default path or the only one, as the protocol. */
function eventStreamPath(uses: readonly Place[], name: string): string | undefined {
  if (name !== "fuchsia.component.EventStream") return pathOf(uses, "event_stream", name);
  const paths = new Set(uses.filter(({ kind }) => kind === "event_stream").map(({ path }) => path));
  return paths.size === 1 ? [...paths][0] : [...paths].find((path) => path === `/svc/${name}`);
}
