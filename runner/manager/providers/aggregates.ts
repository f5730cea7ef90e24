import type { ServiceInstance } from "../../../generated/fidl/fuchsia.sys2.ts";
import type { Node } from "../../io/index.ts";
import { type Kernel, Status, type Zx, ZxError } from "../../kernel/index.ts";
import type { Router, Source, SourcedHop } from "../../routing/index.ts";
import { type FilteredPart, FilteredService } from "../capabilities/filtered-service.ts";
import type { Provider, Requester, SourceOf } from "../capabilities/provider.ts";
import type { Providers } from "../capabilities/providers.ts";
import type { ComponentEvent, Events } from "../tree/events.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { Resolver } from "../tree/resolver.ts";
import { AnonymizedService } from "./anonymized-service.ts";

interface Dependencies {
  readonly kernel: Kernel;
  readonly zx: Zx;
  readonly router: Router<ComponentInstance>;
  readonly events: Events;
  readonly resolver: Resolver;
  readonly providers: Providers;
}

/** An aggregate outlives each open, so that its random names stay the same. It goes with its owner or its last user. */
interface Cached {
  readonly service: AnonymizedService;
  readonly owner: ComponentInstance;
  readonly users: Set<ComponentInstance>;
}

/** Serves a service that has several sources, or a collection as its source. */
export class Aggregates implements Provider<"aggregate"> {
  readonly type = "aggregate";
  readonly #deps: Dependencies;
  readonly #cache = new Map<string, Cached>();

  constructor(deps: Dependencies) {
    this.#deps = deps;
    deps.events.subscribe((event) => this.#onEvent(event));
  }

  nodeOf(source: SourceOf<"aggregate">, requester: Requester): Node | Promise<Node> {
    const gone = [source.instance, requester.instance].find(({ destroyed }) => destroyed.hasHappened);
    if (gone) throw new ZxError(Status.NOT_FOUND, `${gone.label} has been destroyed`);
    if (!source.anonymized) return this.#filtered(source, requester);
    const key = keyOf(source);
    const cached = this.#cache.get(key) ?? {
      service: this.#anonymized(source),
      owner: source.instance,
      users: new Set(),
    };
    cached.users.add(requester.instance);
    this.#cache.set(key, cached);
    return cached.service;
  }

  /** As on Fuchsia, an aggregate has no instances until someone opens it. */
  instancesIn(source: SourceOf<"aggregate">): ServiceInstance[] | undefined {
    return source.anonymized ? (this.#cache.get(keyOf(source))?.service.instances() ?? []) : undefined;
  }

  #anonymized(source: SourceOf<"aggregate">): AnonymizedService {
    const { zx, kernel, providers } = this.#deps;
    const randomWord = (): string =>
      kernel.scheduler.random
        .below(2 ** 32)
        .toString(16)
        .padStart(8, "0");
    return new AnonymizedService(source, {
      zx,
      newName: () => Array.from({ length: 4 }, randomWord).join(""),
      route: (part, child) => this.#route(part, child),
      nodeOf: (member) => providers.nodeOf(member, { instance: source.instance, name: source.name }),
    });
  }

  async #filtered(source: SourceOf<"aggregate">, { instance, name }: Requester): Promise<Node> {
    const { zx, router, providers } = this.#deps;
    const members = await Promise.all(
      router.aggregateMembers(source).map(({ part, child }) => this.#route(part, child)),
    );
    const parts = members.flatMap((member): FilteredPart[] =>
      member && "filters" in member
        ? [{ node: providers.nodeOf({ ...member, filters: [] }, { instance, name }), filters: member.filters }]
        : [],
    );
    return new FilteredService(zx, parts);
  }

  async #route(
    part: SourcedHop<ComponentInstance>,
    child?: ComponentInstance,
  ): Promise<Source<ComponentInstance> | undefined> {
    const { router, resolver } = this.#deps;
    try {
      const route = await resolver.settle(() => router.aggregateMember(part, child));
      return "source" in route ? route.source : undefined;
    } catch (error) {
      if (!(error instanceof ZxError)) throw error;
      return undefined;
    }
  }

  #onEvent(event: ComponentEvent): void {
    const { type, instance } = event;
    const isGone = type === "destroyed" || type === "unresolved";
    for (const [key, { service, owner, users }] of this.#cache) {
      service.onEvent(event);
      if (!isGone || !(instance === owner || (users.delete(instance) && users.size === 0))) continue;
      service.close();
      this.#cache.delete(key);
    }
  }
}

/** Declarations that gather the same sources make the same aggregate, whoever they are for. */
function keyOf({ instance, parts }: SourceOf<"aggregate">): string {
  const sources = parts.map(({ decl }) => [decl.source, decl.sourceDictionary, decl.sourceName]);
  return JSON.stringify([instance.moniker, sources]);
}
