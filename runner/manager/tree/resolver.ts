import type { Node } from "../../io/index.ts";
import type { Scheduler, Zx } from "../../kernel/index.ts";
import type { CollectionDecl, ComponentDecl } from "../../manifest/index.ts";
import { monikerPath, parseMoniker, type Router, type Source, schemeOf } from "../../routing/index.ts";
import { didYouMean, errorAt, type Location, startOf, UserError, withCommas } from "../../source/index.ts";
import { MAX_INSTANCES, type Manifest, type Project } from "../../workspace/index.ts";
import { ComponentError } from "./component-error.ts";
import { checkGivenConfig } from "./config.ts";
import type { Events } from "./events.ts";
import { ComponentInstance, type InstanceResolver, type Placement, segmentOf } from "./instance.ts";
import { checkDebugPolicy } from "./policy.ts";
import { type InstanceRoute, reportOf, rethrowAsUnavailable, type SettledRoute } from "./route-report.ts";
import type { ResolverAnswer } from "./run.ts";
import type { StartFailures } from "./start-failures.ts";

/** How a resolver that a component provides is reached. */
interface SourceOpener {
  nodeOf(source: Source<ComponentInstance>, requester: { instance: ComponentInstance; name: string }): Node;
}

interface Dependencies {
  readonly zx: Zx;
  readonly scheduler: Scheduler;
  readonly project: Project;
  readonly router: Router<ComponentInstance>;
  readonly events: Events;
  readonly failures: StartFailures;
  readonly providers: SourceOpener;
  /** A manifest that is given in place of whatever the instance's URL leads to. */
  readonly manifestOf?: ((instance: ComponentInstance) => ComponentDecl | undefined) | undefined;
  /** Opens the user's files afresh. */
  readonly reopen?: (() => { project: Project; root: Manifest }) | undefined;
}

const OVER_LIMIT = `the realm is over the limit of ${withCommas(MAX_INSTANCES)} instances`;

/** Keeps the instance tree: it gives each instance its manifest when that is first needed, and makes its children. */
export class Resolver implements InstanceResolver {
  readonly root: ComponentInstance;
  readonly #deps: Dependencies;
  /** The instances whose resolver is being routed. Such a route may lead back to the instance itself. */
  readonly #routing = new Set<ComponentInstance>();
  readonly #asked = new Map<ComponentInstance, Promise<void>>();
  #instanceCount = 1;
  #project: Project;
  #rootDecl: ComponentDecl;

  constructor({ url, decl }: Manifest, deps: Dependencies) {
    this.#deps = deps;
    this.#project = deps.project;
    this.#rootDecl = decl;
    this.root = new ComponentInstance(this, { name: "", url, urlOrigin: startOf(decl.file) });
    this.#adopt(this.root, decl);
  }

  /** Where manifests are read from. */
  get project(): Project {
    return this.#project;
  }

  get instanceCount(): number {
    return this.#instanceCount;
  }

  /** Throws `UserError` if the manifest cannot be had. */
  async resolve(instance: ComponentInstance): Promise<ComponentDecl> {
    for (;;) {
      const decl = instance.resolve();
      if (decl) return decl;
      if (instance.resolveError) throw instance.resolveError;
      const route = this.#deps.router.resolver(instance);
      if (route.outcome === "unresolved") await this.resolve(route.instance);
      else await this.#askComponent(instance, sourceOfResolver(instance, route));
    }
  }

  /** As `resolve`, for an instance that something needs: a failure is also reported as its failure to start. */
  async resolveOrReport(instance: ComponentInstance): Promise<ComponentDecl> {
    try {
      return await this.resolve(instance);
    } catch (error) {
      throw this.#deps.failures.report(instance, error);
    }
  }

  /** Follows a route, resolving the components on the way. Throws `ZxError` if one of them cannot be resolved. */
  async settle(route: () => InstanceRoute): Promise<SettledRoute> {
    for (;;) {
      const found = route();
      if (found.outcome !== "unresolved") return found;
      await this.resolveOrReport(found.instance).catch((error: unknown) => rethrowAsUnavailable(found.instance, error));
    }
  }

  /** The instance that has `moniker`, resolving its ancestors. Throws `UserError` if there is none. */
  async find(moniker: string): Promise<ComponentInstance> {
    let instance = this.root;
    for (const { name, collection } of monikerPath(requireMoniker(moniker))) {
      await this.resolve(instance);
      const child = instance.child(name, collection);
      if (!child) throw noSuchChild(instance, segmentOf(name, collection), moniker);
      instance = child;
    }
    return instance;
  }

  /** The normal form of a moniker. Throws `UserError` if the manifests read so far show that nothing can ever have it. */
  requirePossible(moniker: string): string {
    const normal = requireMoniker(moniker);
    let instance: ComponentInstance | undefined = this.root;
    for (const { name, collection } of monikerPath(normal)) {
      if (!instance?.decl) break;
      const child: ComponentInstance | undefined = instance.child(name, collection);
      if (collection === undefined && !child) throw noSuchChild(instance, name, moniker);
      if (collection !== undefined && !instance.decl.collections.some((each) => each.name === collection))
        throw new UserError(`there is no instance "${moniker}": ${instance.label} has no collection "${collection}"`);
      instance = child;
    }
    return normal;
  }

  /** Does nothing if a component provides the resolver: that takes a call, which `resolve` makes. */
  tryResolve(instance: ComponentInstance): void {
    if (this.#routing.has(instance)) return;
    const { router } = this.#deps;
    this.#routing.add(instance);
    instance.resolveError = undefined;
    try {
      if (instance.shutdown) throw new UserError(`${instance.label} has been shut down`);
      const given = instance.parent ? this.#deps.manifestOf?.(instance) : this.#rootDecl;
      if (given) return this.#adopt(instance, given);
      const route = router.resolver(instance);
      if (route.outcome === "unresolved" || sourceOfResolver(instance, route).type !== "above-root") return;
      const resolution = this.#project.resolveChild(instance);
      if (!resolution.ok) throw new UserError(resolution.diagnostics);
      this.#adopt(instance, resolution.manifest.decl);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      instance.resolveError = error;
    } finally {
      this.#routing.delete(instance);
    }
  }

  peek(instance: ComponentInstance): ComponentDecl | undefined {
    const given = this.#deps.manifestOf?.(instance);
    if (given) return given;
    const resolution = this.#project.resolveChild(instance);
    return resolution.ok ? resolution.manifest.decl : this.#peekAtResolver(instance);
  }

  /** The manifest that a child with this URL would have in a collection. No child is made. Throws `UserError`. */
  async manifestAt(parent: ComponentInstance, collectionDecl: CollectionDecl, url: string): Promise<ComponentDecl> {
    const child = new ComponentInstance(this, {
      parent,
      collectionDecl,
      name: "_",
      url,
      urlOrigin: collectionDecl.origin,
    });
    const source = await this.#routeResolver(child);
    if (source.type !== "above-root") return (await this.#askResolver(child, source)).decl;
    const resolution = this.#project.resolveChild(child);
    if (resolution.ok) return resolution.manifest.decl;
    throw new UserError(resolution.diagnostics);
  }

  instanceIdOf(moniker: string): string | undefined {
    return this.#project.settings.instanceIds.get(moniker);
  }

  addDynamicChild(
    parent: ComponentInstance,
    collectionDecl: CollectionDecl,
    spec: Omit<Placement, "urlOrigin">,
  ): ComponentInstance {
    if (this.#instanceCount >= MAX_INSTANCES) throw new ComponentError("RESOURCE_UNAVAILABLE", OVER_LIMIT);
    const child = new ComponentInstance(this, { ...spec, parent, collectionDecl, urlOrigin: collectionDecl.origin });
    this.#instanceCount++;
    parent.children.set(child.segment, child);
    for (const offer of spec.offers ?? []) {
      const source =
        offer.source.type === "child" ? parent.child(offer.source.name, offer.source.collection) : undefined;
      const forget = source?.destroyed.listen(() => {
        child.dynamicOffers = child.dynamicOffers?.filter((other) => other !== offer);
      });
      if (forget) child.destroyed.listen(forget);
    }
    return child;
  }

  /** Takes an instance that has shut down out of the tree, with all under it. */
  remove(instance: ComponentInstance): void {
    for (const gone of instance.subtree().reverse()) {
      gone.parent?.children.delete(gone.segment);
      this.#instanceCount--;
      gone.destroyed.happen();
      this.#deps.events.emit({ type: "destroyed", instance: gone });
    }
  }

  /** From now on, reads manifests as they are on disk now. Throws `UserError` if that of `instance` has become invalid. */
  reread(instance: ComponentInstance): void {
    const fresh = this.#deps.reopen?.();
    if (!fresh) return;
    const resolution = instance.parent && fresh.project.resolveChild(instance);
    if (resolution?.ok === false && resolution.reason === "invalid") throw new UserError(resolution.diagnostics);
    this.#project = fresh.project;
    this.#rootDecl = fresh.root.decl;
  }

  /** Takes the manifest and the children from an instance that has shut down. */
  unresolve(instance: ComponentInstance): void {
    for (const each of instance.subtree().reverse()) {
      for (const child of each.children.values()) if (child.collection !== undefined) this.remove(child);
      this.#instanceCount -= each.children.size;
      each.children.clear();
      if (!each.decl) continue;
      each.decl = each.resolutionContext = each.packaging = undefined;
      this.#deps.events.emit({ type: "unresolved", instance: each });
    }
  }

  #peekAtResolver(instance: ComponentInstance): ComponentDecl | undefined {
    if (this.#routing.has(instance)) return undefined;
    this.#routing.add(instance);
    try {
      const route = this.#deps.router.resolver(instance);
      return "source" in route ? askDirectly(instance, route.source)?.decl : undefined;
    } catch (error) {
      if (error instanceof UserError) return undefined;
      throw error;
    } finally {
      this.#routing.delete(instance);
    }
  }

  async #routeResolver(instance: ComponentInstance): Promise<Source<ComponentInstance>> {
    for (;;) {
      const route = this.#deps.router.resolver(instance);
      if (route.outcome !== "unresolved") return sourceOfResolver(instance, route);
      await this.resolve(route.instance);
    }
  }

  async #askResolver(instance: ComponentInstance, source: Source<ComponentInstance>): Promise<ResolverAnswer> {
    const { zx, scheduler, providers } = this.#deps;
    const answer = askDirectly(instance, source);
    if (answer) return answer;
    const { resolveRemotely } = await scheduler.pausingFor(import("./remote-resolver.ts"));
    return resolveRemotely(
      zx,
      this.#project,
      providers.nodeOf(source, { instance, name: schemeOf(instance) }),
      instance,
    );
  }

  #askComponent(instance: ComponentInstance, source: Source<ComponentInstance>): Promise<void> {
    const ask = async (): Promise<void> => {
      const { decl, context, packaging } = await this.#askResolver(instance, source);
      if (instance.shutdown) return;
      instance.resolutionContext = context;
      instance.packaging = packaging;
      this.#adopt(instance, decl);
    };
    const asked = this.#asked.get(instance) ?? ask().finally(() => this.#asked.delete(instance));
    this.#asked.set(instance, asked);
    return asked;
  }

  #adopt(instance: ComponentInstance, decl: ComponentDecl): void {
    if (this.#instanceCount + decl.children.length > MAX_INSTANCES) {
      throw faultAt(decl.children.at(-1)?.origin ?? startOf(decl.file), "too-many-instances", OVER_LIMIT);
    }
    // The root is resolved as the realm is made, so its start reports these.
    if (instance.parent) {
      const { policy } = this.#deps.router.aboveRoot;
      if (policy) checkDebugPolicy(policy, instance, decl);
      checkGivenConfig(this.#project, instance, decl);
    }
    this.#instanceCount += decl.children.length;
    instance.decl = decl;
    for (const childDecl of decl.children) {
      instance.children.set(childDecl.name, new ComponentInstance(this, { ...childDecl, parent: instance, childDecl }));
    }
    this.#deps.events.emit({ type: "resolved", instance });
  }
}

function sourceOfResolver({ urlOrigin }: ComponentInstance, route: SettledRoute): Source<ComponentInstance> {
  if (route.outcome !== "error" && route.outcome !== "void") return route.source;
  const { message, fix } = reportOf(route);
  throw faultAt(urlOrigin, "resolver-not-routed", message, fix);
}

/** Undefined unless the resolver is a built-in program that is running. Throws `UserError`. */
function askDirectly(instance: ComponentInstance, source: Source<ComponentInstance>): ResolverAnswer | undefined {
  return source.type === "component" ? source.instance.run?.execution?.controller.resolve?.(instance) : undefined;
}

function faultAt(location: Location, code: string, message: string, help?: string): UserError {
  return new UserError([errorAt(location, code, message, help)]);
}

function requireMoniker(text: string): string {
  const moniker = parseMoniker(text);
  if (moniker === undefined) throw new UserError(`"${text}" is not a moniker, such as "." or "parent/child"`);
  return moniker;
}

function noSuchChild(parent: ComponentInstance, name: string, moniker: string): UserError {
  const names = [...parent.children.keys()];
  const SHOWN = 20;
  const known =
    names.length === 0
      ? "it has none"
      : `it has ${names.slice(0, SHOWN).join(", ")}${names.length > SHOWN ? ", …" : ""}`;
  return new UserError(
    `there is no instance "${moniker}": ${parent.label} has no child "${name}"; ${didYouMean(name, names) ?? known}`,
  );
}
