import type { ComponentInstance } from "../../manager/index.ts";
import type { ChildDecl, ComponentDecl } from "../../manifest/index.ts";
import type { Realm } from "../../realm/index.ts";
import { childMoniker, type DynamicOffer, type LoadFailure, ROOT_MONIKER, Router } from "../../routing/index.ts";
import type { RealmView, ViewedInstance } from "./view.ts";

/** The realm as it stands. Take a new view for each query. */
export function viewOfRealm(realm: Realm): RealmView {
  const instances: ReadOnlyInstance[] = [];
  const view = { realm, project: realm.resolver.project, router: new Router<ViewedInstance>(realm.router.aboveRoot) };
  const pending = [new ReadOnlyInstance(view, undefined, realm.root, realm.root)];
  for (let instance = pending.pop(); instance; instance = pending.pop()) {
    instances.push(instance);
    if (!instance.live?.decl) continue;
    for (const child of [...instance.children.values()].reverse()) pending.push(child);
  }
  return { ...view, instances };
}

type Placement = Pick<ViewedInstance, "name" | "url" | "collection" | "childDecl" | "dynamicOffers">;

/**
 * Wraps a live instance so that a query cannot change it. When a route reaches an unresolved instance, this reads its
 * manifest from disk, and leaves the real instance unresolved.
 */
class ReadOnlyInstance implements ViewedInstance {
  readonly moniker: string;
  readonly parent: ReadOnlyInstance | undefined;
  readonly name: string;
  readonly url: string;
  readonly collection: string | undefined;
  readonly childDecl: ChildDecl | undefined;
  readonly dynamicOffers: readonly DynamicOffer[] | undefined;
  readonly live: ComponentInstance | undefined;
  failure: LoadFailure | undefined;
  readonly #view: Omit<RealmView, "instances">;
  #decl: ComponentDecl | undefined;
  #hasReadAhead = false;
  #children: Map<string, ReadOnlyInstance> | undefined;

  constructor(
    view: Omit<RealmView, "instances">,
    parent: ReadOnlyInstance | undefined,
    place: Placement,
    live?: ComponentInstance,
  ) {
    this.moniker = parent ? childMoniker(parent.moniker, place.name, place.collection) : ROOT_MONIKER;
    this.parent = parent;
    this.name = place.name;
    this.url = place.url;
    this.collection = place.collection;
    this.childDecl = place.childDecl;
    this.dynamicOffers = place.dynamicOffers;
    this.live = live;
    this.#view = view;
    this.#decl = live?.decl;
  }

  get inputs(): ComponentInstance["inputs"] {
    return this.live?.inputs;
  }

  get instanceId(): string | undefined {
    return this.#view.project.settings.instanceIds.get(this.moniker);
  }

  /** By the last segment of their monikers. */
  get children(): ReadonlyMap<string, ReadOnlyInstance> {
    this.#children ??= new Map(
      this.live?.decl
        ? Array.from(this.live.children, ([segment, live]) => [
            segment,
            new ReadOnlyInstance(this.#view, this, live, live),
          ])
        : this.resolve()?.children.map((childDecl) => [
            childDecl.name,
            new ReadOnlyInstance(this.#view, this, { ...childDecl, childDecl }),
          ]),
    );
    return this.#children;
  }

  resolve(): ComponentDecl | undefined {
    if (this.#decl || this.#hasReadAhead) return this.#decl;
    // Set first, since the route to its resolver may lead back to it.
    this.#hasReadAhead = true;
    const route = this.#view.router.resolver(this);
    // A resolver that a component provides could be asked only by starting it.
    if (!("source" in route) || route.source.type !== "above-root") return undefined;
    const resolution = this.#view.project.resolveChild<ViewedInstance>(this);
    this.#decl = this.live?.peek() ?? (resolution.ok ? resolution.manifest.decl : undefined);
    if (!this.#decl && !resolution.ok) this.failure = resolution;
    return this.#decl;
  }

  child(name: string, collection?: string): ReadOnlyInstance | undefined {
    return this.children.get(collection === undefined ? name : `${collection}:${name}`);
  }

  childrenIn(collection: string): ReadOnlyInstance[] {
    return [...this.children.values()].filter((child) => child.collection === collection);
  }
}
