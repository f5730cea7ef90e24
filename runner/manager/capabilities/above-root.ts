import { displayPath } from "../../diagnostics/index.ts";
import { type Node, serviceNode } from "../../io/index.ts";
import { type Channel, Status, ZxError } from "../../kernel/index.ts";
import type { ComponentInstance } from "../instance.ts";
import type { Provider, Requester, SourceOf } from "./provider.ts";

/** A protocol that the system above the root serves. */
export interface SystemProtocol {
  readonly name: string;
  /** A dictionary that holds it too. Today's logging shards look in `diagnostics`; older ones ask for the protocol. */
  readonly dictionary?: string;
  connect(server: Channel, client: ComponentInstance): void;
}

/** What the root's parent offers. */
export class AboveRootProvider implements Provider<"above-root"> {
  readonly #protocols: readonly SystemProtocol[];

  constructor(protocols: readonly SystemProtocol[]) {
    this.#protocols = protocols;
  }

  nodeOf({ kind, name, dictionaryPath }: SourceOf<"above-root">, { instance }: Requester): Node {
    const within = dictionaryPath.join("/");
    const protocol = this.#protocols.find(
      (each) => each.name === name && (within === "" || within === each.dictionary),
    );
    if (protocol && kind === "protocol") return serviceNode((server) => protocol.connect(server, instance));

    const root = [instance, ...instance.ancestors()].at(-1);
    const what = `${kind} "${[...dictionaryPath, name].join("/")}"`;
    const fix = `fix: add a child that provides it to ${displayPath(root?.decl?.file ?? "")}, and route it from that child`;
    throw new ZxError(Status.NOT_FOUND, `the route leaves the root, and nothing above the root offers ${what}\n${fix}`);
  }
}
