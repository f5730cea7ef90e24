import { posix } from "node:path";
import { Directory, DirentType, Flags, PERM_READABLE } from "../../../generated/fidl/fuchsia.io.ts";
import { bind, close, refuse } from "../../fidl/bindings/index.ts";
import {
  type DirectoryProxy,
  hasMessage,
  type Node,
  PseudoDirectory,
  remoteNode,
  serveDirectory,
  splitPath,
} from "../../io/index.ts";
import { type Channel, type Handle, Status, type Zx } from "../../kernel/index.ts";
import { MergedDirectory } from "./merged-directory.ts";

/** To read, and whatever more there is to be had. */
const AVAILABLE_RIGHTS = PERM_READABLE | Flags.PERM_INHERIT_WRITE | Flags.PERM_INHERIT_EXECUTE;

/** One run's namespace. Each connection to it is served until its client closes it, so no last request is lost. */
export class Namespace {
  /** For the runner to pass on. */
  readonly numberedHandles: Map<number, Handle>;
  readonly #zx: Zx;
  readonly #root: PseudoDirectory;
  /** The rights to open each with, by path. */
  readonly #mounts = new Map<string, bigint>();
  #merged: Map<string, MergedDirectory> | undefined;
  readonly #remotes: DirectoryProxy[] = [];

  constructor(
    zx: Zx,
    explainAbsence: (path: readonly string[]) => string,
    numberedHandles: ReadonlyMap<number, Handle> = new Map(),
  ) {
    this.numberedHandles = new Map(numberedHandles);
    this.#zx = zx;
    this.#root = new PseudoDirectory(({ path, object }) => refuse(object, Status.NOT_FOUND, explainAbsence(path)));
  }

  /** Puts a protocol or service in the directory that holds it. */
  install(path: string, node: Node): void {
    this.#mounts.set(posix.dirname(path), AVAILABLE_RIGHTS);
    this.#root.add(splitPath(path) ?? [], node);
  }

  /** Returns false if the path is taken. */
  mount(path: string, directory: Node, rights = AVAILABLE_RIGHTS): boolean {
    this.#mounts.set(path, rights);
    return this.#root.add(splitPath(path) ?? [], directory);
  }

  mountDictionary(path: string, dictionary: Node): void {
    this.#merged ??= new Map();
    const merged = this.#merged.get(path) ?? new MergedDirectory(this.#zx);
    if (merged.dictionaries.push(dictionary) === 1) this.mount(path, merged);
    this.#merged.set(path, merged);
  }

  installRemote(path: string, directory: Channel): boolean {
    const proxy = bind(Directory, directory);
    this.#remotes.push(proxy);
    return path.startsWith("/") && this.mount(path, { ...remoteNode(proxy, "."), type: DirentType.DIRECTORY });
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
    const all = [...this.#mounts.keys()];
    const outermost = all.filter(
      (path) => !all.some((other) => other !== path && path.startsWith(posix.join(other, "/"))),
    );
    return outermost.map((path) => {
      const [directory, object] = this.#zx.createChannel();
      // Opening a mount may route it, which should wait until the program uses it.
      const flags = Flags.PROTOCOL_DIRECTORY | (this.#mounts.get(path) ?? 0n);
      const request = { path: splitPath(path) ?? [], flags, object };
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
