import type { CapabilityKind, ExposeDecl, OfferDecl, UseDecl } from "../manifest/index.ts";
import type { AboveRoot } from "./above-root.ts";
import { deniedCapability } from "./capability-policy.ts";
import { schemeOf } from "./environment.ts";
import type { RouteError } from "./errors.ts";
import type { SourcedHop } from "./hop.ts";
import type { RoutingInstance } from "./instance.ts";
import { newRequest, type Request } from "./request.ts";
import type { AggregateSource, ComponentSource, Route } from "./route.ts";
import type { StorageDecl } from "./storage.ts";
import { offersTo } from "./tables.ts";
import { type Step, Walk } from "./walk.ts";

/** One contributor to a service aggregate. Any whose route is not `ok` is left out of the service. */
export interface AggregateMember<I> {
  readonly part: SourcedHop<I>;
  /** The child in the collection, when the part's source is a collection. */
  readonly child?: I;
  readonly route: Route<I>;
}

/** The one router, for the audit and the run. It starts nothing, and resolves only the components that it passes. */
export class Router<I extends RoutingInstance<I>> {
  readonly aboveRoot: AboveRoot;

  constructor(aboveRoot: AboveRoot = { offers: [], closed: false }) {
    this.aboveRoot = aboveRoot;
  }

  /** With `keys`, the use is of a dictionary and the route goes on to that member of it. */
  use(instance: I, decl: UseDecl, keys: readonly string[] = []): Route<I> {
    const request: Request<I> = newRequest(
      undefined,
      decl.availability === "same_as_target" ? undefined : decl.availability,
    );
    request.eventFilter = decl.filter;
    request.configType = decl.config?.type;
    const route = this.#from(this.#walk(request).retrieving(keys), { instance, type: "use", decl });
    return this.#underPolicy(route, instance);
  }

  /** What opening `name` in an instance's exposed directory reaches. With `keys`, that member of the dictionary. */
  expose(instance: I, name: string, keys: readonly string[] = [], target: ExposeDecl["target"] = "parent"): Route<I> {
    const walk = this.#walk().retrieving(keys);
    return this.#finish(walk, walk.inExposes(instance, name, target));
  }

  /** Routes an offer without a use: for a collection that has no member yet, or an offer that nobody uses. */
  offer(instance: I, decl: OfferDecl): Route<I> {
    const manifest = instance.resolve();
    const parts = (manifest && offersTo(manifest, decl.target.name).get(decl.targetName)) ?? [decl];
    const [first = decl, ...others] = parts;
    const hopOf = (offer: OfferDecl): SourcedHop<I> => ({ instance, type: "offer", decl: offer });
    return this.#from(this.#walk(), hopOf(first), others.map(hopOf));
  }

  /** The runner of an instance's program, from its `use` or its environment. Undefined if it has no program. */
  runner(instance: I): Route<I> | undefined {
    const decl = instance.resolve();
    if (!decl) return this.#finish(this.#walk(), { outcome: "unresolved", instance });
    const use = decl.uses.find(({ kind }) => kind === "runner");
    if (use && decl.program) return this.use(instance, use);
    if (decl.program?.runner === undefined) return undefined;
    const walk = this.#walk(newRequest("runner", "required"));
    walk.startingAt({ instance, type: "program", decl: decl.program });
    const route = this.#finish(walk, walk.inEnvironment(instance, "runners", decl.program.runner));
    return this.#underPolicy(route, instance);
  }

  /** The resolver for an instance's URL. It does not resolve the instance, so `resolve` may call it. */
  resolver(instance: I): Route<I> {
    return this.#explainUnresolved(this.#resolverRoute(instance), instance);
  }

  /** A storage capability's backing directory. Routing a use of the storage includes this. */
  backingDirectory(declarer: I, storage: StorageDecl): Route<I> {
    const walk = this.#walk().startingAt({ instance: declarer, type: "capability", decl: storage });
    return this.#finish(walk, walk.inBackingDirectory(declarer, storage));
  }

  /** The routes of an aggregate's contributors, as its collections stand now. */
  aggregateMembers({ parts }: AggregateSource<I>): AggregateMember<I>[] {
    return parts.flatMap((part): AggregateMember<I>[] => {
      const { source } = part.decl;
      if (source.type !== "collection") return [{ part, route: this.aggregateMember(part) }];
      const children = part.instance.childrenIn(source.name);
      return Array.from(children, (child) => ({ part, child, route: this.aggregateMember(part, child) }));
    });
  }

  /** The route of one of an aggregate's parts, or of one child in the collection that the part names. */
  aggregateMember(part: SourcedHop<I>, child?: I): Route<I> {
    const source = child ? { type: "child", name: child.name, collection: child.collection } : part.decl.source;
    return this.#finish(this.#walk(), { ...part, decl: { ...part.decl, source } } as SourcedHop<I>);
  }

  /** The keys that a manifest puts in one of its dictionaries. */
  dictionaryKeys(source: ComponentSource<I>): string[] {
    return [...this.dictionaryKinds(source).keys()];
  }

  /** The kind of capability under each of those keys. */
  dictionaryKinds({ instance, capability }: ComponentSource<I>): Map<string, CapabilityKind> {
    const decl = instance.resolve();
    const offers = decl && capability.kind === "dictionary" ? [...offersTo(decl, capability.name).values()].flat() : [];
    return new Map(offers.map(({ targetName, kind }) => [targetName, kind]));
  }

  /** The policy is about where a route ends and who uses it, whatever lies between. */
  #underPolicy(route: Route<I>, user: I): Route<I> {
    const { policy } = this.aboveRoot;
    const key = policy && "source" in route && deniedCapability(policy, route.source, user);
    if (!key) return route;
    const wanted = { kind: key.capability, name: key.source_name, demand: "required", asker: route.hops[0] } as const;
    return {
      outcome: "error",
      error: { type: "not-allowlisted", policy, key, brokenAt: user, wanted },
      hops: route.hops,
    };
  }

  #walk(request?: Request<I>): Walk<I> {
    return new Walk(this.aboveRoot, request);
  }

  #from(walk: Walk<I>, first: SourcedHop<I>, others: readonly SourcedHop<I>[] = []): Route<I> {
    return this.#finish(walk, walk.among([first, ...others]) ?? first);
  }

  #finish(walk: Walk<I>, first: Step<I>): Route<I> {
    return this.#explainUnresolved(walk.finish(first));
  }

  #resolverRoute(instance: I): Route<I> {
    const walk = this.#walk(newRequest("resolver", "required"));
    return walk.finish(walk.inEnvironment(instance, "resolvers", schemeOf(instance)));
  }

  /** An instance with no working resolver will never resolve, so a route through it is broken and not merely waiting. */
  #explainUnresolved(route: Route<I>, resolving?: I): Route<I> {
    if (route.outcome !== "unresolved") return route;
    const waiting = new Set<I | undefined>([resolving]);
    for (let next: Route<I> = route; next.outcome === "unresolved"; ) {
      const child: I = next.instance;
      let error: RouteError<I> | undefined;
      if (waiting.has(child)) {
        const wanted = { kind: "resolver", name: schemeOf(child), demand: "required", asker: undefined } as const;
        error = { type: "resolver-cycle", child, brokenAt: child.parent ?? child, wanted };
      } else {
        waiting.add(child);
        next = this.#resolverRoute(child);
        if (next.outcome === "error") {
          error = {
            type: "no-resolver",
            child,
            cause: next.error,
            brokenAt: next.error.brokenAt,
            wanted: next.error.wanted,
          };
        }
      }
      if (error) return { outcome: "error", error, hops: route.hops };
    }
    return route;
  }
}
