import { DirectoryNode, type Entry, type Node, remoteNode } from "../../io/index.ts";
import { Status, ZxError } from "../../kernel/index.ts";
import type { CapabilityKind } from "../../manifest/index.ts";
import type { Router } from "../../routing/index.ts";
import {
  direntTypeOf,
  type Provider,
  type Requester,
  type RoutedConfig,
  type SourceOf,
} from "../capabilities/provider.ts";
import type { RuntimeLoader } from "../capabilities/runtime.ts";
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
  readonly #runtime: RuntimeLoader;
  /** From a component that cannot start without config from a program, to the component of that program. */
  readonly #awaitedForConfig = new Map<ComponentInstance, ComponentInstance>();

  constructor(
    lifecycle: Lifecycle,
    eventStreams: EventStreams,
    router: Router<ComponentInstance>,
    runtime: RuntimeLoader,
  ) {
    this.#runtime = runtime;
    this.#router = router;
    this.#lifecycle = lifecycle;
    this.#eventStreams = eventStreams;
  }

  async nodeOf(source: SourceOf<"component">, requester: Requester): Promise<Node> {
    const { instance, capability } = source;
    if (capability.kind === "dictionary" && capability.path === undefined) {
      return new StaticDictionary(this.#router.dictionaryKinds(source), (key) => requester.member?.(key));
    }
    const served = await this.#servedBy(source, requester);
    if (capability.kind === "dictionary") return (await this.#runtime.load()).nodeInServed(served, source, requester);
    const asEvent =
      capability.kind === "protocol" && this.#eventStreams.requestsFor(instance, capability.name, requester.instance);
    return asEvent || served;
  }

  /** A route of config ends here only if it leads into a dictionary that a program serves. */
  async configOf(source: SourceOf<"component">, requester: Requester): Promise<RoutedConfig> {
    const [awaited, user] = [this.#awaitedForConfig, requester.instance];
    for (let each: ComponentInstance | undefined = source.instance; each; each = awaited.get(each)) {
      if (each === user)
        throw new ZxError(Status.BAD_STATE, `config "${requester.name}" is from a program that cannot start before it`);
    }
    awaited.set(user, source.instance);
    const served = await this.#servedBy(source, requester).finally(() => awaited.delete(user));
    return (await this.#runtime.load()).configInServed(served, source, requester);
  }

  /** Starts the program, and gives what it has at the capability's path. */
  async #servedBy({ instance, capability }: SourceOf<"component">, requester: Requester): Promise<Node> {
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
    return remoteNode(run.execution.outgoing, capability.path);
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
