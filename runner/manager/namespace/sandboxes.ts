import { type Node, operationsOf } from "../../io/index.ts";
import type { Zx } from "../../kernel/index.ts";
import { abbreviateRights, type ComponentDecl, type UseDecl } from "../../manifest/index.ts";
import { toCml } from "../../routing/index.ts";
import { displayPath, UserError } from "../../source/index.ts";
import { direntTypeOf } from "../capabilities/provider.ts";
import type { Volumes } from "../storage/volumes.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { StartArgs } from "../tree/run.ts";
import { Namespace } from "./namespace.ts";
import { Sandbox } from "./sandbox.ts";

/** Gives the node that, each time it is opened, routes this use and opens what it finds. */
type LazyRoute = (instance: ComponentInstance, use: UseDecl) => Node;

/** Builds what a program is given of the world. */
export class Namespaces {
  readonly #zx: Zx;
  readonly #volumes: Volumes;
  readonly #lazyRoute: LazyRoute;

  constructor(zx: Zx, volumes: Volumes, lazyRoute: LazyRoute) {
    this.#zx = zx;
    this.#volumes = volumes;
    this.#lazyRoute = lazyRoute;
  }

  /** Throws `UserError` if `args` would hide something that the component uses. */
  create(instance: ComponentInstance, decl: ComponentDecl, args: StartArgs): Namespace {
    const { uses } = decl;
    const sandbox = new Sandbox(uses, (use) => this.#lazyRoute(instance, use));
    const namespace = new Namespace(this.#zx, (path) => explainAbsence(instance, decl, path), args.numberedHandles);
    namespace.mount("/pkg", this.#volumes.packageOf(decl));
    // Outer paths first, since other uses may sit under a dictionary.
    for (const use of uses.toSorted((a, b) => (a.path?.length ?? 0) - (b.path?.length ?? 0))) {
      const { kind, path, rights, numberedHandle } = use;
      const node: Node = { type: direntTypeOf(kind), open: (request) => sandbox.get(use).open(request) };
      if (path === undefined) {
        if (numberedHandle !== undefined) namespace.connectNumbered(numberedHandle, node);
      } else if (kind === "dictionary") namespace.mountDictionary(path, node);
      else if (kind === "directory" || kind === "storage") namespace.mount(path, node, rights && operationsOf(rights));
      else namespace.install(path, node);
    }
    for (const { path, directory } of args.namespaceEntries ?? []) {
      if (namespace.installRemote(path, directory)) continue;
      namespace.release();
      throw new UserError(`the namespace entry "${path}" is not a valid path, or overlaps another`);
    }
    return namespace;
  }
}

/** The likeliest cause of a path that leads nowhere is a directory or storage that is offered and not used. */
function explainAbsence(instance: ComponentInstance, { uses, file }: ComponentDecl, path: readonly string[]): string {
  const { label, parent, collection, name, dynamicOffers = [] } = instance;
  const offers = parent?.decl?.offers.filter(
    ({ target }) => (target.type === "child" || target.type === "collection") && target.name === (collection ?? name),
  );
  const unused = [...(offers ?? []), ...dynamicOffers].filter(
    ({ kind, targetName }) =>
      (kind === "directory" || kind === "storage") && !uses.some(({ sourceName }) => sourceName === targetName),
  );
  const absence = `${label} uses nothing at /${path.join("/")}`;
  const offer = unused.find(({ targetName }) => targetName === path[0]) ?? unused[0];
  if (!offer) return absence;
  const { kind, targetName, rights } = offer;
  const use = toCml({
    [kind]: targetName,
    path: `/${path[0]}`,
    ...(kind === "directory" && { rights: rights ? abbreviateRights(rights) : ["r*"] }),
  });
  return `${absence}; it is offered ${kind} "${targetName}", and to have that there, add to "use" in ${displayPath(file)}: ${use}`;
}
