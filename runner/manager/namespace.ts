import { Container } from "inversify";
import { Flags } from "../../generated/fidl/fuchsia.io.ts";
import { refuse } from "../fidl/bindings/index.ts";
import { type Node, PseudoDirectory, serveDirectory, splitPath } from "../io/index.ts";
import { type Channel, Status, type Zx } from "../kernel/index.ts";
import type { ComponentDecl, UseDecl } from "../manifest/decl.ts";
import type { ComponentInstance } from "./instance.ts";

/** Gives the node that, each time it is opened, routes this use and opens what it finds. */
export type LazyRoute = (instance: ComponentInstance, use: UseDecl) => Node;

export interface Namespace {
  /** The client end of its root directory. It is served until this is closed. */
  readonly root: Channel;
  readonly numberedHandles: ReadonlyMap<number, Channel>;
}

/** Builds what a program is given of the world. */
export class Namespaces {
  readonly #zx: Zx;
  readonly #lazyRoute: LazyRoute;

  constructor(zx: Zx, lazyRoute: LazyRoute) {
    this.#zx = zx;
    this.#lazyRoute = lazyRoute;
  }

  create(instance: ComponentInstance, { uses }: ComponentDecl): Namespace {
    const sandbox = new Sandbox(uses, (use) => this.#lazyRoute(instance, use));
    const directory = new PseudoDirectory(({ path, object }) =>
      refuse(object, Status.NOT_FOUND, `${instance.label} uses nothing at /${path.join("/")}`),
    );
    const numberedHandles = new Map<number, Channel>();
    for (const use of uses) {
      if (use.path !== undefined) {
        directory.add(splitPath(use.path) ?? [], { open: (request) => sandbox.get(use).open(request) });
      } else if (use.numberedHandle !== undefined) {
        const [client, object] = this.#zx.createChannel();
        numberedHandles.set(use.numberedHandle, client);
        sandbox.get(use).open({ path: [], flags: Flags.PROTOCOL_SERVICE, object });
      }
    }
    const [root, server] = this.#zx.createChannel();
    serveDirectory(directory, server);
    return { root, numberedHandles };
  }
}

/** One run's container. It holds the component's `use` declarations and has no parent, so nothing else is in reach. */
class Sandbox {
  readonly #uses: readonly UseDecl[];
  readonly #route: (use: UseDecl) => Node;
  #container: Container | undefined;

  constructor(uses: readonly UseDecl[], route: (use: UseDecl) => Node) {
    this.#uses = uses;
    this.#route = route;
  }

  get(use: UseDecl): Node {
    // On first use, since a container costs more than the rest of a start.
    this.#container ??= this.#createContainer();
    return this.#container.get<Node>(identifierOf(use));
  }

  #createContainer(): Container {
    const container = new Container({ defaultScope: "Singleton" });
    for (const use of this.#uses) container.bind<Node>(identifierOf(use)).toDynamicValue(() => this.#route(use));
    return container;
  }
}

/** One capability may be used more than once, at different places. */
function identifierOf({ kind, sourceName, path, numberedHandle, config }: UseDecl): string {
  return `${kind} ${sourceName} at ${path ?? numberedHandle ?? config?.key}`;
}
