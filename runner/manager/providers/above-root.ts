import { type Node, PseudoDirectory, serviceNode } from "../../io/index.ts";
import { type Channel, Status, ZxError } from "../../kernel/index.ts";
import { isOfferedByManager } from "../../routing/index.ts";
import { CONFIG_FILE_NAME } from "../../workspace/index.ts";
import type { Provider, Requester, SourceOf } from "../capabilities/provider.ts";
import { isServed, type Storage } from "../storage/storage.ts";
import type { Volumes } from "../storage/volumes.ts";
import type { ComponentInstance } from "../tree/instance.ts";

/** A protocol that the system above the root serves. */
export interface SystemProtocol {
  readonly name: string;
  /** A dictionary that holds it too. Today's logging shards look in `diagnostics`; older ones ask for the protocol. */
  readonly dictionary?: string;
  connect(server: Channel, client: ComponentInstance): void;
}

/** What the root's parent offers. */
export class AboveRootProvider implements Provider<"above-root"> {
  readonly type = "above-root";
  readonly #protocols: () => readonly SystemProtocol[];
  readonly #volumes: Volumes;
  readonly #storage: Storage;

  constructor(protocols: () => readonly SystemProtocol[], volumes: Volumes, storage: Storage) {
    this.#protocols = protocols;
    this.#volumes = volumes;
    this.#storage = storage;
  }

  nodeOf(source: SourceOf<"above-root">, requester: Requester): Node | Promise<Node> {
    const { kind, name, dictionaryPath, entry } = source;
    const { instance } = requester;
    const within = dictionaryPath.join("/");
    const nodeOf = (protocol: SystemProtocol): Node => serviceNode((server) => protocol.connect(server, instance));
    const protocol = this.#protocols().find(
      (each) => each.name === name && (within === "" || within === each.dictionary),
    );
    if (protocol && kind === "protocol") return nodeOf(protocol);
    if (kind === "storage" && isServed(source)) return this.#storage.nodeOf(source, requester);
    if (kind === "directory" && entry && within === "") return this.#volumes.parentDirectory(entry);

    const members = this.#protocols().filter(
      (each) => kind === "dictionary" && within === "" && each.dictionary === name,
    );
    if (members.length > 0 || (entry && (kind === "dictionary" || kind === "service"))) {
      const directory = new PseudoDirectory();
      for (const member of members) directory.add([member.name], nodeOf(member));
      return directory;
    }

    const what = `${kind} "${[...dictionaryPath, name].join("/")}"`;
    if (within === "" && isOfferedByManager(kind, name)) {
      const message = `the route is good, but realm-runner does not simulate the component manager's ${what}`;
      throw new ZxError(Status.NOT_SUPPORTED, message);
    }
    if (entry) {
      const message = `the route is good, but realm-runner does not simulate the ${what} that is offered above the root`;
      throw new ZxError(Status.NOT_FOUND, message);
    }
    // The manifest may well be right on Fuchsia, where its component is not the root.
    const advice =
      kind === "directory" || kind === "storage"
        ? `\nfix: add { ${kind}: "${name}"${kind === "directory" ? ', host: "./folder"' : ""} } to "parent" in ${CONFIG_FILE_NAME}`
        : ": realm-runner does not simulate the system there. To stand in for it, run the root as a child, beside one that serves it";
    throw new ZxError(
      Status.NOT_FOUND,
      `the route leaves the root, and nothing above the root offers ${what}${advice}`,
    );
  }
}
