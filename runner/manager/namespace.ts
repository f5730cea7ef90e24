import { posix } from "node:path";
import { Directory, Flags, PERM_READABLE } from "../../generated/fidl/fuchsia.io.ts";
import { UserError } from "../diagnostics/index.ts";
import { bind, close, refuse } from "../fidl/bindings/index.ts";
import {
  type DirectoryProxy,
  hasMessage,
  type Node,
  PseudoDirectory,
  remoteNode,
  serveDirectory,
  splitPath,
} from "../io/index.ts";
import { type Channel, type Handle, Status, type Zx } from "../kernel/index.ts";
import type { ComponentDecl, UseDecl } from "../manifest/decl.ts";
import type { ComponentInstance } from "./instance.ts";
import type { StartArgs } from "./run.ts";
import { Sandbox } from "./sandbox.ts";

/** Gives the node that, each time it is opened, routes this use and opens what it finds. */
export type LazyRoute = (instance: ComponentInstance, use: UseDecl) => Node;

/** Builds what a program is given of the world. */
export class Namespaces {
  readonly #zx: Zx;
  readonly #lazyRoute: LazyRoute;

  constructor(zx: Zx, lazyRoute: LazyRoute) {
    this.#zx = zx;
    this.#lazyRoute = lazyRoute;
  }

  /** Throws `UserError` if `args` would hide something that the component uses. */
  create(instance: ComponentInstance, { uses }: ComponentDecl, args: StartArgs): Namespace {
    const sandbox = new Sandbox(uses, (use) => this.#lazyRoute(instance, use));
    const namespace = new Namespace(this.#zx, instance.label, args.numberedHandles);
    for (const use of uses) {
      const node: Node = { open: (request) => sandbox.get(use).open(request) };
      if (use.path !== undefined) namespace.install(use.path, node, IS_OWN_MOUNT.has(use.kind));
      else if (use.numberedHandle !== undefined) namespace.connectNumbered(use.numberedHandle, node);
    }
    for (const { path, directory } of args.namespaceEntries ?? []) {
      if (namespace.installRemote(path, directory)) continue;
      namespace.release();
      throw new UserError(`the namespace entry "${path}" is not a valid path, or overlaps another`);
    }
    return namespace;
  }
}

const IS_OWN_MOUNT: ReadonlySet<UseDecl["kind"]> = new Set(["directory", "storage", "dictionary"]);

/** One run's namespace. Each connection to it is served until its client closes it, so no last request is lost. */
export class Namespace {
  /** For the runner to pass on. */
  readonly numberedHandles: Map<number, Handle>;
  readonly #zx: Zx;
  readonly #root: PseudoDirectory;
  readonly #mounts = new Set<string>();
  readonly #remotes: DirectoryProxy[] = [];

  constructor(zx: Zx, owner: string, numberedHandles: ReadonlyMap<number, Handle> = new Map()) {
    this.numberedHandles = new Map(numberedHandles);
    this.#zx = zx;
    this.#root = new PseudoDirectory(({ path, object }) =>
      refuse(object, Status.NOT_FOUND, `${owner} uses nothing at /${path.join("/")}`),
    );
  }

  /** Returns false if the path is taken. */
  install(path: string, node: Node, isOwnMount: boolean): boolean {
    this.#mounts.add(isOwnMount ? path : posix.dirname(path));
    return this.#root.add(splitPath(path) ?? [], node);
  }

  installRemote(path: string, directory: Channel): boolean {
    const proxy = bind(Directory, directory);
    this.#remotes.push(proxy);
    return path.startsWith("/") && this.install(path, remoteNode(proxy, "."), true);
  }

  /** A handle that the starter gave under the same number wins. */
  connectNumbered(id: number, node: Node): void {
    if (this.numberedHandles.has(id)) return;
    const [client, object] = this.#zx.createChannel();
    this.numberedHandles.set(id, client);
    node.open({ path: [], flags: Flags.PROTOCOL_SERVICE, object });
  }

  /** The whole namespace as one directory, which is how the built-in runners take it. */
  openRoot(): Channel {
    const [client, server] = this.#zx.createChannel();
    serveDirectory(this.#root, server);
    return client;
  }

  /** The namespace as Fuchsia's runners take it: directories at paths, none inside another. */
  openMounts(): { path: string; directory: Channel }[] {
    const all = [...this.#mounts];
    const outermost = all.filter(
      (path) => !all.some((other) => other !== path && path.startsWith(posix.join(other, "/"))),
    );
    return outermost.map((path) => {
      const [directory, object] = this.#zx.createChannel();
      // Opening a mount may route it, which should wait until the program uses it.
      const request = { path: splitPath(path) ?? [], flags: Flags.PROTOCOL_DIRECTORY | PERM_READABLE, object };
      void hasMessage(object).then((isUsed) => (isUsed ? this.#root.open(request) : object.close()));
      return { path, directory };
    });
  }

  /** Closes what the runner did not take. */
  release(): void {
    for (const handle of this.numberedHandles.values()) handle.close();
    for (const remote of this.#remotes) close(remote);
  }
}
