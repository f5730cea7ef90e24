import { DirentType, WatchEvent } from "../../generated/fidl/fuchsia.io.ts";
import { Status, ZxError } from "../kernel/index.ts";
import type { ServedDirectory } from "./connection.ts";
import type { Entry } from "./entries.ts";
import { MAX_MEMORY_FILE_BYTES, MemoryFile } from "./memory-file.ts";
import { type Attributes, splitPath, type Usage } from "./node.ts";
import { StoredDirectory } from "./stored-directory.ts";

/** Files by their paths. An object is a directory. */
export interface FileTree {
  readonly [path: string]: string | Uint8Array | FileTree;
}

type Child = MemoryFile | MemoryDirectory;

export class MemoryDirectory extends StoredDirectory {
  /** UTC, in nanoseconds. */
  protected readonly now: () => bigint;
  readonly #children = new Map<string, Child>();
  #parent: MemoryDirectory | undefined;
  #modified: bigint;
  #isDeleted = false;

  /** Throws `TypeError` if `tree` has a bad path, or something that is neither a file nor a directory. */
  constructor(now: () => bigint, tree: FileTree = {}) {
    super();
    this.now = now;
    this.#modified = now();
    this.#fill(tree);
  }

  lookup(name: string): Child | undefined {
    return this.#children.get(name);
  }

  subdirectory(name: string): MemoryDirectory | undefined {
    const child = this.#children.get(name);
    return child instanceof MemoryDirectory ? child : undefined;
  }

  entries(): Entry[] {
    return Array.from(this.#children, ([name, { type }]) => ({ name, type }));
  }

  attributes(): Attributes {
    return { modified: this.#modified };
  }

  setModified(time: bigint): void {
    this.#modified = time;
  }

  /** Memory has no size of its own, so there is always room for one more file of the largest size. */
  usage(): Usage {
    if (this.#parent) return this.#parent.usage();
    const nodes: Child[] = [this];
    let usedBytes = 0n;
    for (const node of nodes) {
      if (node instanceof MemoryFile) usedBytes += BigInt(node.size);
      else for (const child of node.#children.values()) nodes.push(child);
    }
    return { usedBytes, freeBytes: BigInt(MAX_MEMORY_FILE_BYTES) };
  }

  override create(name: string, type: DirentType): Child {
    if (this.#children.has(name)) throw new ZxError(Status.ALREADY_EXISTS, `"${name}" exists already`);
    return this.#attach(name, type === DirentType.DIRECTORY ? new MemoryDirectory(this.now) : new MemoryFile(this.now));
  }

  override put(name: string, contents: Uint8Array): void {
    if (this.subdirectory(name)) throw new ZxError(Status.NOT_FILE);
    this.removeTree(name);
    this.#attach(name, new MemoryFile(this.now, contents));
  }

  override unlink(name: string, mustBeDirectory: boolean): void {
    const child = this.#require(name);
    if (child instanceof MemoryDirectory && child.#children.size > 0) throw new ZxError(Status.NOT_EMPTY);
    if (child instanceof MemoryFile && mustBeDirectory) throw new ZxError(Status.NOT_DIR);
    this.removeTree(name);
  }

  override rename(name: string, destination: ServedDirectory, newName: string): void {
    if (!(destination instanceof MemoryDirectory)) throw new ZxError(Status.NOT_SUPPORTED);
    const child = this.#require(name);
    const replaced = destination.lookup(newName);
    if (replaced === child) return;
    destination.#requireAlive();
    for (let above: MemoryDirectory | undefined = destination; above; above = above.#parent) {
      if (above === child) throw new ZxError(Status.INVALID_ARGS);
    }
    if (replaced instanceof MemoryDirectory && child instanceof MemoryFile) throw new ZxError(Status.NOT_FILE);
    if (replaced) destination.unlink(newName, child instanceof MemoryDirectory);
    this.#detach(name);
    destination.#attach(newName, child);
  }

  removeTree(name: string): void {
    const gone = [this.#detach(name)];
    for (const directory of gone) {
      if (!(directory instanceof MemoryDirectory)) continue;
      for (const inner of [...directory.#children.keys()]) gone.push(directory.#detach(inner));
      directory.#isDeleted = true;
      directory.notify(WatchEvent.DELETED, ".");
    }
  }

  #attach(name: string, child: Child): Child {
    this.#requireAlive();
    if (child instanceof MemoryDirectory) child.#parent = this;
    this.#children.set(name, child);
    this.#modified = this.now();
    this.notify(WatchEvent.ADDED, name);
    return child;
  }

  #detach(name: string): Child | undefined {
    const child = this.#children.get(name);
    if (!this.#children.delete(name)) return undefined;
    this.#modified = this.now();
    this.notify(WatchEvent.REMOVED, name);
    return child;
  }

  #require(name: string): Child {
    const child = this.#children.get(name);
    if (child) return child;
    throw new ZxError(Status.NOT_FOUND);
  }

  #requireAlive(): void {
    if (this.#isDeleted) throw new ZxError(Status.NOT_FOUND, "its directory has been removed");
  }

  #fill(tree: FileTree): void {
    for (const [path, value] of Object.entries(tree)) {
      const names = splitPath(path) ?? [];
      const name = names.at(-1);
      if (name === undefined) throw new TypeError(`"${path}" is not a valid path for a file or a directory`);
      const contents = typeof value === "string" ? Buffer.from(value) : value;
      if (contents instanceof Uint8Array) this.ensure(names.slice(0, -1)).put(name, contents);
      else if (typeof contents === "object" && contents !== null)
        (this.ensure(names) as MemoryDirectory).#fill(contents);
      else throw new TypeError(`"${path}" must be a string, a Uint8Array, or an object of further files`);
    }
  }
}
