import type { UserError } from "../diagnostics/index.ts";
import type { ChildDecl, ComponentDecl } from "../manifest/decl.ts";
import { childMoniker, ROOT_MONIKER, type RoutingInstance } from "../routing/index.ts";
import type { Run } from "./run.ts";
import type { Exit } from "./runner.ts";

/** Where an instance sits in the tree. */
export interface Placement {
  readonly parent?: ComponentInstance;
  readonly name: string;
  readonly url: string;
  readonly childDecl?: ChildDecl;
}

export interface InstanceResolver {
  /** Tries to give the instance its manifest, without waiting for anything. */
  tryResolve(instance: ComponentInstance): void;
  peek(instance: ComponentInstance): ComponentDecl | undefined;
}

/** One component in a realm. It holds state; `Resolver` and `Lifecycle` change it. */
export class ComponentInstance implements RoutingInstance<ComponentInstance> {
  readonly moniker: string;
  readonly parent: ComponentInstance | undefined;
  readonly name: string;
  readonly collection: string | undefined = undefined;
  readonly url: string;
  readonly childDecl: ChildDecl | undefined;
  /** By the last segment of their monikers. Empty until this instance is resolved. */
  readonly children = new Map<string, ComponentInstance>();
  /** Set once it is resolved. */
  decl: ComponentDecl | undefined;
  /** Why the last attempt to resolve it failed. */
  resolveError: UserError | undefined;
  /** Set while it is started. */
  run: Run | undefined;
  /** How its last run, or attempt to start, ended. */
  lastExit: Exit | undefined;
  /** Once set, it cannot start again. */
  shutdown: Promise<void> | undefined;
  readonly #resolver: InstanceResolver;

  constructor(resolver: InstanceResolver, { parent, name, url, childDecl }: Placement) {
    this.#resolver = resolver;
    this.moniker = parent ? childMoniker(parent.moniker, name) : ROOT_MONIKER;
    this.parent = parent;
    this.name = name;
    this.url = url;
    this.childDecl = childDecl;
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
    return this.children.get(collection === undefined ? name : `${collection}:${name}`);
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
