import { didYouMean, errorAt, startOf, UserError } from "../diagnostics/index.ts";
import type { ComponentDecl } from "../manifest/decl.ts";
import { MAX_INSTANCES, type Manifest, type Project } from "../project/index.ts";
import { monikerPath, parseMoniker, type Router } from "../routing/index.ts";
import type { Events } from "./events.ts";
import { ComponentInstance, type InstanceResolver } from "./instance.ts";
import { reportOf } from "./route-report.ts";

/** Grows the instance tree: it gives each instance its manifest, when that is first needed, and makes its children. */
export class Resolver implements InstanceResolver {
  readonly root: ComponentInstance;
  readonly #project: Project;
  readonly #router: Router<ComponentInstance>;
  readonly #events: Events;
  readonly #resolving = new Set<ComponentInstance>();
  #instanceCount = 1;

  constructor(project: Project, rootManifest: Manifest, router: Router<ComponentInstance>, events: Events) {
    this.#project = project;
    this.#router = router;
    this.#events = events;
    this.root = new ComponentInstance(this, { name: "", url: rootManifest.url });
    this.#adopt(this.root, rootManifest.decl);
  }

  /** Throws `UserError` if the manifest cannot be had. */
  async resolve(instance: ComponentInstance): Promise<ComponentDecl> {
    const decl = instance.resolve();
    if (decl) return decl;
    throw instance.resolveError ?? new UserError(`${instance.label} cannot be resolved`);
  }

  /** The instance that has `moniker`, resolving its ancestors. Throws `UserError`, with the nearest, if there is none. */
  async find(moniker: string): Promise<ComponentInstance> {
    const normal = parseMoniker(moniker);
    if (normal === undefined) throw new UserError(`"${moniker}" is not a moniker, such as "." or "parent/child"`);
    let instance = this.root;
    for (const { name, collection } of monikerPath(normal)) {
      await this.resolve(instance);
      const child = instance.child(name, collection);
      if (!child) throw noSuchChild(instance, collection === undefined ? name : `${collection}:${name}`, moniker);
      instance = child;
    }
    return instance;
  }

  tryResolve(instance: ComponentInstance): void {
    // The route to an instance's resolver may lead back to the instance. The router then reports the cycle.
    if (this.#resolving.has(instance)) return;
    this.#resolving.add(instance);
    try {
      this.#adopt(instance, this.#fetch(instance));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      instance.resolveError = error;
    } finally {
      this.#resolving.delete(instance);
    }
  }

  peek(instance: ComponentInstance): ComponentDecl | undefined {
    const resolution = this.#project.resolveChild(instance);
    return resolution.ok ? resolution.manifest.decl : undefined;
  }

  #fetch(instance: ComponentInstance): ComponentDecl {
    const route = this.#router.resolver(instance);
    if (route.outcome === "error" || route.outcome === "void") {
      const { message, fix } = reportOf(route);
      throw new UserError([
        errorAt(instance.childDecl?.urlOrigin ?? startOf(instance.url), "resolver-not-routed", message, fix),
      ]);
    }
    const resolution = this.#project.resolveChild(instance);
    if (!resolution.ok) throw new UserError(resolution.diagnostics);
    return resolution.manifest.decl;
  }

  #adopt(instance: ComponentInstance, decl: ComponentDecl): void {
    if (this.#instanceCount + decl.children.length > MAX_INSTANCES) {
      const message = `the realm is over the limit of ${MAX_INSTANCES.toLocaleString("en")} instances`;
      throw new UserError([errorAt(decl.children.at(-1)?.origin ?? startOf(decl.file), "too-many-instances", message)]);
    }
    this.#instanceCount += decl.children.length;
    instance.decl = decl;
    instance.resolveError = undefined;
    for (const childDecl of decl.children) {
      const { name, url } = childDecl;
      instance.children.set(name, new ComponentInstance(this, { parent: instance, name, url, childDecl }));
    }
    this.#events.emit({ type: "resolved", instance });
  }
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
