import { DirectoryNode, type Entry, type Node, remoteNode } from "../../io/index.ts";
import { Status, ZxError } from "../../kernel/index.ts";
import type { CapabilityKind } from "../../manifest/index.ts";
import type { Router } from "../../routing/index.ts";
import { direntTypeOf, type Provider, type Requester, type SourceOf } from "../capabilities/provider.ts";
import type { Lifecycle } from "../lifecycle/lifecycle.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { rethrowAsUnavailable } from "../tree/route-report.ts";
import type { EventStreams } from "./event-streams.ts";

/** A capability that a component declares. The first connection starts its program. */
export class ComponentProvider implements Provider<"component"> {
  readonly type = "component";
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

/** A dictionary that a manifest fills, as a directory. Each entry is routed when it is opened. */
class StaticDictionary extends DirectoryNode {
  readonly #kinds: ReadonlyMap<string, CapabilityKind>;
  readonly #member: (key: string) => Node | undefined;

  constructor(kinds: ReadonlyMap<string, CapabilityKind>, member: (key: string) => Node | undefined) {
    super();
    this.#kinds = kinds;
    this.#member = member;
  }

  /** A key that it lacks is routed all the same, so that the failure is explained. */
  lookup(key: string): Node | undefined {
    return this.#member(key);
  }

  entries(): Entry[] {
    return Array.from(this.#kinds, ([name, kind]) => ({ name, type: direntTypeOf(kind) }));
  }
}
