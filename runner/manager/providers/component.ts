import { type Node, remoteNode } from "../../io/index.ts";
import { Status, ZxError } from "../../kernel/index.ts";
import type { Router } from "../../routing/index.ts";
import type { Provider, Requester, SourceOf } from "../capabilities/provider.ts";
import type { Lifecycle } from "../lifecycle/lifecycle.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { rethrowAsUnavailable } from "../tree/route-report.ts";
import { StaticDictionary } from "./dictionary.ts";
import type { EventStreams } from "./event-streams.ts";

/** What a component's program serves, which the first connection starts, or a dictionary that its manifest fills. */
export class ComponentProvider implements Provider<"component"> {
  readonly #lifecycle: Lifecycle;
  readonly #eventStreams: EventStreams;
  readonly #router: Router<ComponentInstance>;

  constructor(lifecycle: Lifecycle, eventStreams: EventStreams, router: Router<ComponentInstance>) {
    this.#router = router;
    this.#lifecycle = lifecycle;
    this.#eventStreams = eventStreams;
  }

  async nodeOf(source: SourceOf<"component">, requester: Requester): Promise<Node> {
    const { instance, capability, dictionaryPath } = source;
    if (capability.kind === "dictionary" && capability.path === undefined) {
      return new StaticDictionary(this.#router.dictionaryKinds(source), (key) => requester.member?.(key));
    }
    if (!instance.decl?.program || capability.path === undefined) {
      throw new ZxError(
        Status.NOT_FOUND,
        `${instance.label} declares "${capability.name}", but has no program to serve it`,
      );
    }
    const reason = { type: "capability", requester: requester.instance.moniker, name: requester.name } as const;
    const run = await this.#lifecycle
      .start(instance, reason)
      .catch((error: unknown) => rethrowAsUnavailable(instance, error));
    if (!run.execution || run !== instance.run) throw new ZxError(Status.PEER_CLOSED, `${instance.label} has stopped`);
    const path = [capability.path, ...dictionaryPath].join("/");
    const asEvent =
      capability.kind === "protocol" && this.#eventStreams.requestsFor(instance, capability.name, requester.instance);
    return asEvent || remoteNode(run.execution.outgoing, path);
  }
}
