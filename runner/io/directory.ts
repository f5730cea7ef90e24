import { DirentType, Flags, type WatchEvent } from "../../generated/fidl/fuchsia.io.ts";
import { refuse } from "../fidl/bindings/index.ts";
import { type Cancel, Status, ZxError } from "../kernel/index.ts";
import { negotiate, type ServedDirectory, serveNode } from "./connection.ts";
import type { Change, Entry } from "./entries.ts";
import { type Node, type OpenRequest, orRefuse } from "./node.ts";
import { CREATING, has } from "./rights.ts";
import { serveDirectory } from "./serve-directory.ts";

export type ChangeListener = (change: Change) => void;

const immutable = (): ZxError => new ZxError(Status.NOT_SUPPORTED, "its directory cannot be changed");

/**
 * A directory's contents. Its connections check rights, and it does not. Its methods throw `ZxError`. Those that modify
 * it throw NOT_SUPPORTED unless a subclass overrides them.
 */
export abstract class DirectoryNode implements ServedDirectory {
  readonly type = DirentType.DIRECTORY;
  #listeners: Set<ChangeListener> | undefined;

  abstract lookup(name: string): Node | undefined;
  abstract entries(): Entry[] | Promise<Entry[]>;

  open(request: OpenRequest): void {
    const { path, flags, object } = request;
    const [name, ...rest] = path;
    const next = orRefuse(object, () => {
      if (name === undefined) return this.#openSelf(request);
      const isCreating = rest.length === 0 && flags & CREATING && !has(flags, Flags.FLAG_CREATE_AS_UNNAMED_TEMPORARY);
      const entry = this.lookup(name);
      if (entry && isCreating && has(flags, Flags.FLAG_MUST_CREATE)) throw alreadyExists();
      if (entry) return () => entry.open({ ...request, path: rest });
      if (!isCreating || !this.isMutable) return () => this.onMissing(request);
      const created = this.create(name, typeToCreate(flags));
      return () => created.open({ path: [], flags: flags & ~CREATING, object });
    });
    // Outside the `try`: what follows may be a program's own code.
    next?.();
  }

  /** Calls `listener` for `ADDED`, `REMOVED` and `DELETED`. */
  watch(listener: ChangeListener): Cancel {
    this.#listeners ??= new Set();
    this.#listeners.add(listener);
    return () => this.#listeners?.delete(listener);
  }

  protected get isMutable(): boolean {
    return false;
  }

  create(_name: string, _type: DirentType): Node {
    throw immutable();
  }

  /** Creates or replaces a file atomically. */
  put(_name: string, _contents: Uint8Array): void {
    throw immutable();
  }

  unlink(_name: string, _mustBeDirectory: boolean): void {
    throw immutable();
  }

  rename(_name: string, _destination: ServedDirectory, _newName: string): void {
    throw immutable();
  }

  protected openTemporary(_request: OpenRequest): void {
    throw immutable();
  }

  protected onMissing({ path, flags, object }: OpenRequest): void {
    if (flags & CREATING && !this.isMutable) refuse(object, Status.NOT_SUPPORTED, immutable().detail);
    else refuse(object, Status.NOT_FOUND, `there is no "${path.join("/")}"`);
  }

  protected notify(event: WatchEvent, name: string): void {
    for (const listener of this.#listeners ?? []) listener({ event, name });
  }

  #openSelf(request: OpenRequest): undefined {
    const { flags, object } = request;
    if (has(flags, Flags.FLAG_CREATE_AS_UNNAMED_TEMPORARY)) this.openTemporary(request);
    else if (has(flags, Flags.FLAG_MUST_CREATE)) throw alreadyExists();
    else if (negotiate(this.type, [], flags) === "node") serveNode(this, object, flags);
    else serveDirectory(this, object, flags);
  }
}

export function alreadyExists(): ZxError {
  return new ZxError(Status.ALREADY_EXISTS, "it exists already");
}

function typeToCreate(flags: bigint): DirentType {
  const asked = flags & (Flags.PROTOCOL_FILE | Flags.PROTOCOL_DIRECTORY | Flags.PROTOCOL_SERVICE | Flags.PROTOCOL_NODE);
  if (asked === Flags.PROTOCOL_FILE) return DirentType.FILE;
  if (asked === Flags.PROTOCOL_DIRECTORY) return DirentType.DIRECTORY;
  throw new ZxError(Status.INVALID_ARGS, "to create, give exactly one of PROTOCOL_FILE and PROTOCOL_DIRECTORY");
}
