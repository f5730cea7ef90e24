import type { Context } from "../../../generated/fidl/fuchsia.component.resolution.ts";
import type { Event } from "../../kernel/index.ts";
import type { ChildDecl, CollectionDecl, ComponentDecl, ConfigValue } from "../../manifest/index.ts";
import {
  childMoniker,
  type DynamicOffer,
  type Inputs,
  ROOT_MONIKER,
  type RoutingInstance,
} from "../../routing/index.ts";
import type { Location, UserError } from "../../source/index.ts";
import type { Packaging } from "../../workspace/index.ts";
import { Occurrence } from "./occurrence.ts";
import type { Exit, Run } from "./run.ts";

/** An instance's place in the tree, and what its parent declares for it. */
export interface Placement {
  readonly parent?: ComponentInstance;
  readonly name: string;
  readonly url: string;
  readonly urlOrigin: Location;
  readonly onTerminate?: "none" | "reboot" | undefined;
  /** For a static child. */
  readonly childDecl?: ChildDecl;
  /** For a dynamic child. */
  readonly collectionDecl?: CollectionDecl;
  readonly offers?: readonly DynamicOffer[] | undefined;
  readonly inputs?: Inputs | undefined;
  readonly configOverrides?: ReadonlyMap<string, ConfigValue> | undefined;
}

const NO_OVERRIDES: ReadonlyMap<string, ConfigValue> = new Map();

export interface InstanceResolver {
  /** Tries to give the instance its manifest, without waiting for anything. */
  tryResolve(instance: ComponentInstance): void;
  peek(instance: ComponentInstance): ComponentDecl | undefined;
  instanceIdOf(moniker: string): string | undefined;
}

/** A child's part of a moniker. */
export function segmentOf(name: string, collection: string | undefined): string {
  return childMoniker(ROOT_MONIKER, name, collection);
}

/** One component in a realm. It holds state; `Resolver` and `Lifecycle` change it. */
export class ComponentInstance implements RoutingInstance<ComponentInstance> {
  readonly moniker: string;
  readonly parent: ComponentInstance | undefined;
  readonly name: string;
  readonly collection: string | undefined;
  readonly collectionDecl: CollectionDecl | undefined;
  readonly url: string;
  readonly urlOrigin: Location;
  readonly childDecl: ChildDecl | undefined;
  readonly rebootsOnTerminate: boolean;
  readonly configOverrides: ReadonlyMap<string, ConfigValue>;
  /** An offer is removed when its source is destroyed. */
  dynamicOffers: readonly DynamicOffer[] | undefined;
  readonly inputs: Inputs | undefined;
  /** By the last segment of their monikers. Empty until this instance is resolved. */
  readonly children = new Map<string, ComponentInstance>();
  /** Set once it is resolved. */
  decl: ComponentDecl | undefined;
  /** From a component's resolver, for the URLs that are relative to this one. */
  resolutionContext: Context | undefined;
  /** Also from a component's resolver. */
  packaging: Packaging | undefined;
  /** What a component's runner is given a duplicate of, for `Introspector`. Made when the first one is. */
  token: Event | undefined;
  /** Why the last attempt to resolve it failed. */
  resolveError: UserError | undefined;
  /** Set while it is started. */
  run: Run | undefined;
  startCount = 0;
  /** How its last run, or attempt to start, ended. */
  lastExit: Exit | undefined;
  /** Once set, it cannot start again. */
  shutdown: Promise<void> | undefined;
  /** Set from when its destruction begins. */
  destruction: Promise<void> | undefined;
  readonly destroyed = new Occurrence<void>();
  readonly #resolver: InstanceResolver;

  constructor(resolver: InstanceResolver, placement: Placement) {
    const { parent, name, collectionDecl } = placement;
    this.#resolver = resolver;
    this.moniker = parent ? childMoniker(parent.moniker, name, collectionDecl?.name) : ROOT_MONIKER;
    this.parent = parent;
    this.name = name;
    this.collection = collectionDecl?.name;
    this.collectionDecl = collectionDecl;
    this.url = placement.url;
    this.urlOrigin = placement.urlOrigin;
    this.childDecl = placement.childDecl;
    this.rebootsOnTerminate = placement.onTerminate === "reboot";
    this.configOverrides = placement.configOverrides ?? NO_OVERRIDES;
    this.dynamicOffers = placement.offers;
    this.inputs = placement.inputs;
  }

  /** The last segment of its moniker. */
  get segment(): string {
    return segmentOf(this.name, this.collection);
  }

  get instanceId(): string | undefined {
    return this.#resolver.instanceIdOf(this.moniker);
  }

  /** Whether it, or anything above it, has begun to shut down. */
  get isShuttingDown(): boolean {
    return [this, ...this.ancestors()].some(({ shutdown }) => shutdown !== undefined);
  }

  get root(): ComponentInstance {
    return [...this.ancestors()].at(-1) ?? this;
  }

  /** Its name in a sentence. */
  get label(): string {
    return this.parent ? this.moniker : "the root";
  }

  resolve(): ComponentDecl | undefined {
    if (!this.decl) this.#resolver.tryResolve(this);
    return this.decl;
  }

  peek(): ComponentDecl | undefined {
    return this.decl ?? this.#resolver.peek(this);
  }

  child(name: string, collection?: string): ComponentInstance | undefined {
    return this.children.get(segmentOf(name, collection));
  }

  childrenIn(collection: string): ComponentInstance[] {
    return [...this.children.values()].filter((child) => child.collection === collection);
  }

  /** From the parent up to the root. */
  *ancestors(): Generator<ComponentInstance> {
    for (let above = this.parent; above; above = above.parent) yield above;
  }

  /** This instance and all that exist under it, each before its children. */
  subtree(): ComponentInstance[] {
    const found: ComponentInstance[] = [this];
    for (const instance of found) for (const child of instance.children.values()) found.push(child);
    return found;
  }
}
