// A realm as its files describe it: every static instance, and nothing running.

import type { ChildDecl, ComponentDecl } from "../manifest/index.ts";
import {
  type Audit,
  audit,
  childMoniker,
  ROOT_MONIKER,
  Router,
  type RoutingInstance,
  subtree,
} from "../routing/index.ts";
import { type Diagnostic, displayPath, errorAt, startOf, UserError, withCommas } from "../source/index.ts";
import type { FoundBy } from "./manifest-finder.ts";
import type { Project } from "./project.ts";
import type { Manifest, ResolveFailure } from "./resolution.ts";

export const MAX_INSTANCES = 100_000;

/** Which file an instance resolved to, and by which rule. The root has no rule. */
export interface ComponentRow {
  readonly moniker: string;
  readonly url: string;
  readonly manifest?: string | undefined;
  readonly foundBy?: FoundBy | undefined;
}

export class StaticInstance implements RoutingInstance<StaticInstance> {
  readonly moniker: string;
  readonly name: string;
  readonly url: string;
  readonly parent: StaticInstance | undefined;
  readonly childDecl: ChildDecl | undefined;
  /** Set once the instance is settled, unless it has no manifest. */
  manifest: Manifest | undefined;
  foundBy: FoundBy | undefined;
  /** Why there is no manifest, if its resolver was reached. */
  failure: ResolveFailure | undefined;
  instanceId: string | undefined;
  isSettled = false;
  readonly #settle: (instance: StaticInstance) => void;
  #children: Map<string, StaticInstance> | undefined;

  constructor(settle: (instance: StaticInstance) => void, url: string, parent?: StaticInstance, childDecl?: ChildDecl) {
    this.#settle = settle;
    this.url = url;
    this.parent = parent;
    this.childDecl = childDecl;
    this.name = childDecl?.name ?? "";
    this.moniker = parent ? childMoniker(parent.moniker, this.name) : ROOT_MONIKER;
  }

  resolve(): ComponentDecl | undefined {
    if (!this.isSettled) this.#settle(this);
    return this.manifest?.decl;
  }

  child(name: string, collection?: string): StaticInstance | undefined {
    const manifest = this.resolve();
    if (!manifest || collection !== undefined) return undefined;
    this.#children ??= new Map(
      manifest.children.map((decl) => [decl.name, new StaticInstance(this.#settle, decl.url, this, decl)]),
    );
    return this.#children.get(name);
  }

  childrenIn(): Iterable<StaticInstance> {
    return [];
  }
}

export class StaticTree {
  readonly root: StaticInstance;
  readonly router: Router<StaticInstance>;
  /** Parents first, in the manifests' order. */
  readonly instances: readonly StaticInstance[];
  readonly #project: Project;
  #isSettling = false;
  #count = 1;

  /** Loads the whole tree. Throws `UserError` if it is over the limit of instances. */
  constructor(project: Project, root: Manifest, { closed = false }: { closed?: boolean } = {}) {
    this.#project = project;
    const aboveRoot = project.aboveRoot(root);
    this.router = new Router({ ...aboveRoot, closed: closed || aboveRoot.closed });
    this.root = new StaticInstance((instance) => this.#settle(instance), root.url);
    this.#adopt(this.root, root);
    this.instances = [...subtree(this.root)];
  }

  components(): ComponentRow[] {
    return this.instances.map(({ moniker, url, manifest, foundBy }) => ({
      moniker,
      url,
      manifest: manifest && displayPath(manifest.path),
      foundBy,
    }));
  }

  /** The warnings of build files and manifests come first. */
  audit(instances: readonly StaticInstance[] = this.instances): Audit {
    const result = audit(this.router, instances, { failureOf: ({ failure }) => failure });
    const manifests = new Set(instances.map(({ manifest }) => manifest));
    return {
      ...result,
      warnings: [
        ...this.#project.build.warnings,
        ...[...manifests].flatMap((manifest) => manifest?.warnings ?? []),
        ...result.warnings,
      ],
    };
  }

  /**
   * Resolves an instance. Its resolver's route may need other instances first, which are handled in a loop and not by
   * recursion.
   */
  #settle(first: StaticInstance): void {
    if (this.#isSettling) return;
    this.#isSettling = true;
    try {
      const waiting = [first];
      for (let instance = waiting.at(-1); instance; instance = waiting.at(-1)) {
        const route = this.router.resolver(instance);
        if (route.outcome === "unresolved" && !route.instance.isSettled) {
          waiting.push(route.instance);
          continue;
        }
        waiting.pop();
        instance.isSettled = true;
        if (route.outcome === "error") continue;
        const resolution = this.#project.resolveChild(instance);
        if (!resolution.ok) instance.failure = resolution;
        else this.#adopt(instance, resolution.manifest, resolution.foundBy);
      }
    } finally {
      this.#isSettling = false;
    }
  }

  #adopt(instance: StaticInstance, manifest: Manifest, foundBy?: FoundBy): void {
    instance.foundBy = foundBy;
    instance.instanceId = this.#project.settings.instanceIds.get(instance.moniker);
    instance.manifest = manifest;
    instance.isSettled = true;
    this.#count += manifest.decl.children.length;
    if (this.#count > MAX_INSTANCES) throw new UserError([tooManyInstances(instance, manifest)]);
  }
}

function tooManyInstances({ moniker }: StaticInstance, { decl }: Manifest): Diagnostic {
  return errorAt(
    decl.children.at(-1)?.origin ?? startOf(decl.file),
    "too-many-instances",
    `the realm is over the limit of ${withCommas(MAX_INSTANCES)} instances, which it passed at ${moniker}`,
    "look for manifests that each have several children with the same URL: the count multiplies at each level",
  );
}
