import { Directory, Flags } from "../../../generated/fidl/fuchsia.io.ts";
import { bind, refuse } from "../../fidl/bindings/index.ts";
import type { Logger } from "../../host/scope.ts";
import { type Files, filesOf, type Node, nodeAt, type OpenRequest, remoteNode } from "../../io/index.ts";
import { type Channel, Status, type Zx, ZxError } from "../../kernel/index.ts";
import { type ContextInfo, type Place, pathOf, remedyFor } from "./launch-info.ts";

type Connectable = "protocol" | "service";

/** A program's side of its namespace. As a node, it is the namespace's root. */
export class Incoming implements Node {
  readonly #info: ContextInfo;
  readonly #zx: Zx;
  readonly #log: Logger;
  #root: Node | undefined;
  #files: Files | undefined;

  constructor(info: ContextInfo, zx: Zx, log: Logger) {
    this.#info = info;
    this.#zx = zx;
    this.#log = log;
  }

  get files(): Files {
    this.#files ??= filesOf(this.#zx, this);
    return this.#files;
  }

  open(request: OpenRequest): void {
    this.#root ??= remoteNode(bind(Directory, this.#zx.caller.wrap(this.#info.namespace) as Channel), ".");
    this.#root.open(request);
  }

  /** Sends `server` to the capability that the manifest uses under `name`, or to `within` it. */
  connect(kind: Connectable, name: string, server: Channel, within: readonly string[] = []): void {
    this.#openUsed(kind, name, { path: [name, ...within], flags: Flags.PROTOCOL_SERVICE, object: server });
  }

  /** The used services, as directories under their names. */
  services(): Files {
    return filesOf(this.#zx, { open: (request) => this.#openUsed("service", request.path[0] ?? "", request) });
  }

  /** The request's path starts with `name`. A name that no `use` has is looked up in the used dictionaries. */
  #openUsed(kind: Connectable, name: string, request: OpenRequest): void {
    const { uses } = this.#info;
    const path = pathOf(uses, kind, name) ?? (kind === "protocol" ? eventStreamPath(uses, name) : undefined);
    if (path !== undefined) return this.open({ ...request, path: [path, ...request.path.slice(1)] });
    const dictionaries = [...new Set(uses.filter((use) => use.kind === "dictionary").map((use) => use.path))];
    const openIn = (dictionary: string | undefined): void =>
      dictionary === undefined ? this.#refuse(kind, name, request.object) : nodeAt(this, [dictionary]).open(request);
    if (dictionaries.length < 2) openIn(dictionaries[0]);
    else void this.#dictionaryWith(name, dictionaries).then(openIn);
  }

  async #dictionaryWith(name: string, paths: readonly string[]): Promise<string | undefined> {
    const [key] = name.split("/");
    for (const path of paths) {
      const entries = await this.files.list(path).catch((error: unknown) => {
        if (!(error instanceof ZxError)) throw error;
      });
      if (entries?.some((entry) => entry.name === key)) return path;
    }
    return undefined;
  }

  #refuse(kind: Connectable, name: string, server: Channel): void {
    const { moniker, manifest, uses } = this.#info;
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
