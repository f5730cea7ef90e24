import { posix } from "node:path";
import { Flags, PERM_READABLE } from "../../../generated/fidl/fuchsia.io.ts";
import { refuse } from "../../fidl/bindings/index.ts";
import { hasMessage, type Node, PseudoDirectory, serveDirectory, splitPath } from "../../io/index.ts";
import { type Channel, Handle, Status, type Zx } from "../../kernel/index.ts";
import { direntTypeOf } from "../capabilities/provider.ts";
import { MergedDirectory } from "./merged-directory.ts";
import type { Sandbox } from "./sandbox.ts";

/** To read, and to write and execute if the directory allows it. */
export const AVAILABLE_RIGHTS = PERM_READABLE | Flags.PERM_INHERIT_WRITE | Flags.PERM_INHERIT_EXECUTE;

interface NumberedHandles {
  /** Beside those that the manifest uses. */
  readonly more?: ReadonlyMap<number, Handle> | undefined;
  /** False leaves those that it uses for the runner to connect. */
  readonly connects?: boolean | undefined;
}

/**
 * A sandbox as its program sees it: a tree of directories, and numbered handles. Each open asks the sandbox.
 * A connection is served until its client closes it, so that a program's last request is not lost.
 */
export class Namespace {
  /** For the runner to pass on. */
  readonly numberedHandles: ReadonlyMap<number, Handle>;
  /** Where each used numbered handle leads. */
  readonly numberedRoutes = new Map<number, Node>();
  readonly root: PseudoDirectory;
  readonly #zx: Zx;
  readonly #sandbox: Sandbox;
  readonly #explainAbsence: (path: readonly string[]) => string;
  /** The directories that a runner is given, and how to find the rights of each. */
  readonly #mounts = new Map<string, () => bigint | undefined>();
  #standsInForFdio = false;

  constructor(
    zx: Zx,
    sandbox: Sandbox,
    explainAbsence: (path: readonly string[]) => string,
    { more = new Map(), connects = true }: NumberedHandles = {},
  ) {
    this.#zx = zx;
    this.#sandbox = sandbox;
    this.#explainAbsence = explainAbsence;
    this.root = new PseudoDirectory(({ path, object }) => refuse(object, Status.NOT_FOUND, explainAbsence(path)));
    for (const { kind, path } of sandbox.paths()) {
      const isMount = kind === "directory" || kind === "storage";
      const open: Node["open"] = (request) =>
        sandbox
          .getAll(kind, path)[0]
          ?.open(isMount && this.#standsInForFdio ? { ...request, isThroughMount: true } : request);
      const node =
        kind === "dictionary"
          ? new MergedDirectory(zx, () => sandbox.getAll(kind, path))
          : { type: direntTypeOf(kind), open };
      this.root.add(splitPath(path) ?? [], node);
      if (isMount) this.#mounts.set(path, () => sandbox.get(kind, path).rights);
      else this.#mounts.set(kind === "dictionary" ? path : posix.dirname(path), () => undefined);
    }
    const handles = new Map<number, Handle>();
    for (const name of sandbox.names("numbered_handle")) {
      const [id, source] = [Number(name), sandbox.get("numbered_handle", name)];
      if (!(source instanceof Handle)) this.numberedRoutes.set(id, source);
      // One that the parent gave goes only to the first process that takes it.
      else if (source.isValid) handles.set(id, source);
    }
    for (const [id, route] of connects ? this.numberedRoutes : []) {
      const [client, object] = zx.createChannel();
      route.open({ path: [], flags: Flags.PROTOCOL_SERVICE, object });
      handles.set(id, client);
    }
    this.numberedHandles = new Map([...handles, ...more]);
  }

  /** The whole namespace as one directory, which is how the built-in runners take it. */
  openRoot({ isElf }: { isElf: boolean }): Channel {
    this.#standsInForFdio = isElf;
    const [client, server] = this.#zx.createChannel();
    serveDirectory(this.root, server);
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
      const flags = Flags.PROTOCOL_DIRECTORY | (this.#mounts.get(path)?.() ?? AVAILABLE_RIGHTS);
      const request = { path: splitPath(path) ?? [], flags, object };
      void hasMessage(object).then((isUsed) => (isUsed ? this.root.open(request) : object.close()));
      return { path, directory };
    });
  }

  /** The same directories for another process of the run, with new connections as numbered handles. */
  forAnotherProcess(handles: NumberedHandles): Namespace {
    return new Namespace(this.#zx, this.#sandbox, this.#explainAbsence, handles);
  }

  /** Closes the handles that the runner did not take. */
  release(): void {
    for (const handle of this.numberedHandles.values()) handle.close();
  }
}
