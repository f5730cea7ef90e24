import { DirentType, WatchEvent } from "../../generated/fidl/fuchsia.io.ts";
import type { Channel } from "../kernel/index.ts";
import { negotiate, serveNode } from "./connection.ts";
import { DirectoryNode } from "./directory.ts";
import type { Entry } from "./entries.ts";
import { type Node, type OpenRequest, orRefuse } from "./node.ts";

/** A directory whose entries are given to it by its owner, and which its clients cannot change. */
export class PseudoDirectory extends DirectoryNode {
  readonly #entries = new Map<string, Node>();
  readonly #onMissing: ((request: OpenRequest) => void) | undefined;

  /** `onMissing` takes each request that no entry does, with its path from this directory. */
  constructor(onMissing?: (request: OpenRequest) => void) {
    super();
    this.#onMissing = onMissing;
  }

  get size(): number {
    return this.#entries.size;
  }

  lookup(name: string): Node | undefined {
    return this.#entries.get(name);
  }

  entries(): Entry[] | Promise<Entry[]> {
    return Array.from(this.#entries, ([name, { type = DirentType.UNKNOWN }]) => ({ name, type }));
  }

  /** Makes the directories on the way. Returns false if the path is taken. */
  add([name, ...rest]: readonly string[], node: Node): boolean {
    if (name === undefined) return false;
    const entry = this.#entries.get(name);
    if (entry) return entry instanceof PseudoDirectory && entry.add(rest, node);
    if (rest.length === 0) {
      this.#entries.set(name, node);
      this.notify(WatchEvent.ADDED, name);
      return true;
    }
    const inner = this.#newDirectory(name);
    return inner.add(rest, node) && this.add([name], inner);
  }

  /** The directory at `path`, made if it is missing. Undefined if something else is there. */
  ensure([name, ...rest]: readonly string[]): PseudoDirectory | undefined {
    if (name === undefined) return this;
    if (!this.#entries.has(name)) this.add([name], this.#newDirectory(name));
    const entry = this.#entries.get(name);
    return entry instanceof PseudoDirectory ? entry.ensure(rest) : undefined;
  }

  /** Returns false if there is nothing at the path. Connections that are open stay so. */
  remove([name = "", ...rest]: readonly string[]): boolean {
    const entry = this.#entries.get(name);
    if (rest.length > 0) return entry instanceof PseudoDirectory && entry.remove(rest);
    if (this.#entries.delete(name)) this.notify(WatchEvent.REMOVED, name);
    return entry !== undefined;
  }

  protected override onMissing(request: OpenRequest): void {
    if (this.#onMissing) this.#onMissing(request);
    else super.onMissing(request);
  }

  #newDirectory(name: string): PseudoDirectory {
    return new PseudoDirectory((request) => this.onMissing({ ...request, path: [name, ...request.path] }));
  }
}

/** A node that is a protocol. */
export function serviceNode(connect: (server: Channel) => void): Node {
  const type = DirentType.SERVICE;
  return {
    type,
    open({ path, flags, object }) {
      const protocol = orRefuse(object, () => negotiate(type, path, flags));
      if (protocol === "own") connect(object);
      else if (protocol === "node") serveNode({ type }, object, flags);
    },
  };
}
