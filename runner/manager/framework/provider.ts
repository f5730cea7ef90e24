import { type Node, serviceNode } from "../../io/index.ts";
import { type Channel, Status, ZxError } from "../../kernel/index.ts";
import type { Provider, Requester, SourceOf } from "../capabilities/provider.ts";
import type { Volumes } from "../storage/volumes.ts";
import type { ComponentInstance } from "../tree/instance.ts";

/** A protocol that the manager serves. */
export interface FrameworkProtocol {
  readonly name: string;
  /** `scope` is the component that wrote `from: "framework"`, and `client` the one that connects. */
  connect(server: Channel, scope: ComponentInstance, client: ComponentInstance): void;
}

/** What `from: "framework"` leads to: the manager's protocols, and the directory `pkg`. */
export class FrameworkProvider implements Provider<"framework"> {
  readonly type = "framework";
  readonly #volumes: Volumes;
  readonly #protocols: () => readonly FrameworkProtocol[];

  constructor(protocols: () => readonly FrameworkProtocol[], volumes: Volumes) {
    this.#volumes = volumes;
    this.#protocols = protocols;
  }

  nodeOf({ name, instance: scope }: SourceOf<"framework">, { instance }: Requester): Node {
    if (name === "pkg" && scope.decl) return this.#volumes.packageOf(scope, scope.decl);
    const protocol = this.#protocols().find((each) => each.name === name);
    if (protocol) return serviceNode((server) => protocol.connect(server, scope, instance));
    throw new ZxError(
      Status.NOT_SUPPORTED,
      `the route is good, but realm-runner does not simulate the framework's "${name}"`,
    );
  }
}
