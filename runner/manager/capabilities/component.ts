import { type Node, remoteNode } from "../../io/index.ts";
import { Status, ZxError } from "../../kernel/index.ts";
import type { Lifecycle } from "../lifecycle.ts";
import { rethrowAsUnavailable } from "../route-report.ts";
import type { EventStreams } from "./event-streams.ts";
import type { Provider, Requester, SourceOf } from "./provider.ts";

/** What a component's program serves. The first connection starts it. */
export class ComponentProvider implements Provider<"component"> {
  readonly #lifecycle: Lifecycle;
  readonly #eventStreams: EventStreams;

  constructor(lifecycle: Lifecycle, eventStreams: EventStreams) {
    this.#lifecycle = lifecycle;
    this.#eventStreams = eventStreams;
  }

  async nodeOf(
    { instance, capability, subdir, dictionaryPath }: SourceOf<"component">,
    requester: Requester,
  ): Promise<Node> {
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
    const path = [capability.path, ...dictionaryPath, subdir].filter((part) => part !== "").join("/");
    const asEvent =
      capability.kind === "protocol" && this.#eventStreams.requestsFor(instance, capability.name, requester.instance);
    return asEvent || remoteNode(run.execution.outgoing, path);
  }
}
