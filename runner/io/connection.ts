// What a connection to any kind of node does.
import {
  DirentType,
  type ExtendedAttributeValue,
  type FilesystemInfo,
  Flags,
  INO_UNKNOWN,
  MASK_KNOWN_PROTOCOLS,
  MAX_FS_NAME_BUFFER,
  MAX_NAME_LENGTH,
  type MutableNodeAttributes,
  type NodeAttributes,
  type NodeAttributes2,
  NodeAttributesQuery,
  Node as NodeProtocol,
  NodeProtocolKinds,
  OPEN_RIGHTS,
  OpenFlags,
  Operations,
} from "../../generated/fidl/fuchsia.io.ts";
import { type Connection, close, type Failure, fail, type Handlers, refuse, serve } from "../fidl/bindings/index.ts";
import type { Cancel } from "../kernel/index.ts";
import { type Channel, Status, ZxError } from "../kernel/index.ts";
import { deprecatedOpen, openFlagsOf } from "./deprecated-open.ts";
import type { Change, Entry } from "./entries.ts";
import type { Attributes, Node, Usage } from "./node.ts";
import { ALL_RIGHTS, has, mayCall } from "./rights.ts";

/** What a connection needs from the node that it serves. Its methods throw `ZxError`. */
export interface ServedNode {
  readonly type: DirentType;
  attributes?(): Attributes;
  setModified?(time: bigint): void;
  usage?(): Usage;
}

/** What a connection needs from a directory. `DirectoryNode` implements it. */
export interface ServedDirectory extends ServedNode, Node {
  readonly type: DirentType;
  lookup(name: string): Node | undefined;
  entries(): Entry[] | Promise<Entry[]>;
  watch(listener: (change: Change) => void): Cancel;
  put(name: string, contents: Uint8Array): void;
  unlink(name: string, mustBeDirectory: boolean): void;
  rename(name: string, destination: ServedDirectory, newName: string): void;
}

export type Answer<T> = T | Failure<number>;

const KINDS = new Map<DirentType, { flag: bigint; kind: bigint; noun: string; mode: number }>([
  [
    DirentType.DIRECTORY,
    { flag: Flags.PROTOCOL_DIRECTORY, kind: NodeProtocolKinds.DIRECTORY, noun: "directory", mode: 0o40700 },
  ],
  [DirentType.FILE, { flag: Flags.PROTOCOL_FILE, kind: NodeProtocolKinds.FILE, noun: "file", mode: 0o100600 }],
  [
    DirentType.SERVICE,
    { flag: Flags.PROTOCOL_SERVICE, kind: NodeProtocolKinds.CONNECTOR, noun: "protocol", mode: 0o200600 },
  ],
]);

const ABILITIES = new Map<DirentType, bigint>([
  [DirentType.DIRECTORY, Operations.ENUMERATE | Operations.TRAVERSE | Operations.MODIFY_DIRECTORY],
  [DirentType.FILE, Operations.READ_BYTES | Operations.WRITE_BYTES],
  [DirentType.SERVICE, Operations.CONNECT],
]);

/** By process: the methods that it has said are not simulated. */
const named = new WeakMap<object, Set<string>>();

/** Chooses between the node's own protocol and plain `fuchsia.io/Node`, from the flags of an open. Throws `ZxError`. */
export function negotiate(type: DirentType, path: readonly string[], flags: bigint): "own" | "node" {
  const { flag = 0n, noun } = KINDS.get(type) ?? {};
  if (path.length > 0) throw new ZxError(Status.NOT_DIR, `a ${noun} has no "${path.join("/")}" inside it`);
  const accepted = flags & MASK_KNOWN_PROTOCOLS & ~Flags.PROTOCOL_NODE;
  if (accepted === 0n || has(accepted, flag)) return has(flags, Flags.PROTOCOL_NODE) ? "node" : "own";
  if (has(accepted, Flags.PROTOCOL_DIRECTORY)) throw new ZxError(Status.NOT_DIR, `it is a ${noun}`);
  throw new ZxError(has(accepted, Flags.PROTOCOL_FILE) ? Status.NOT_FILE : Status.WRONG_TYPE, `it is a ${noun}`);
}

/** The handlers of `fuchsia.io/Node`, which those of files and directories extend. */
export abstract class NodeConnection implements Handlers<NodeProtocol> {
  protected readonly channel: Channel;
  /** The connection's rights, and the flags that still apply after the open. */
  protected flags: bigint;
  protected abstract readonly connection: Connection<unknown>;
  protected abstract readonly protocolName: string | undefined;
  readonly #subject: ServedNode;

  constructor(subject: ServedNode, channel: Channel, flags: bigint) {
    this.#subject = subject;
    this.channel = channel;
    this.flags = flags;
  }

  protected abstract serveClone(channel: Channel, flags: bigint): void;

  clone({ request }: { request: Channel }): void {
    this.serveClone(request, this.flags);
  }

  close(): void {
    // After the reply, and before the next request.
    queueMicrotask(() => close(this.connection));
  }

  query(): { protocol: Uint8Array } {
    return { protocol: Buffer.from(this.protocolName ?? "") };
  }

  getFlags(): { flags: bigint } {
    return { flags: this.flags };
  }

  getAttributes({ query }: { query: bigint }): Answer<NodeAttributes2> {
    return this.answer("getAttributes", () => {
      const { size, modified } = this.#subject.attributes?.() ?? {};
      const { type } = this.#subject;
      const bytes = size === undefined ? undefined : BigInt(size);
      const abilities = (ABILITIES.get(type) ?? 0n) | Operations.GET_ATTRIBUTES;
      const ifAsked = <T>(bit: bigint, value: T): T | undefined => (has(query, bit) ? value : undefined);
      return {
        mutableAttributes: { modificationTime: ifAsked(NodeAttributesQuery.MODIFICATION_TIME, modified) },
        immutableAttributes: {
          protocols: ifAsked(NodeAttributesQuery.PROTOCOLS, KINDS.get(type)?.kind),
          abilities: ifAsked(NodeAttributesQuery.ABILITIES, abilities),
          contentSize: ifAsked(NodeAttributesQuery.CONTENT_SIZE, bytes),
          storageSize: ifAsked(NodeAttributesQuery.STORAGE_SIZE, bytes),
          linkCount: ifAsked(NodeAttributesQuery.LINK_COUNT, 1n),
        },
      };
    });
  }

  updateAttributes({ modificationTime }: MutableNodeAttributes): Answer<void> {
    return this.answer("updateAttributes", () => {
      if (!this.#subject.setModified) throw new ZxError(Status.NOT_SUPPORTED);
      if (modificationTime !== undefined) this.#subject.setModified(modificationTime);
    });
  }

  sync(): Answer<void> {}

  setFlags({ flags }: { flags: bigint }): Answer<void> {
    if (!has(this.flags, Flags.PROTOCOL_FILE)) return fail(Status.NOT_SUPPORTED);
    if (flags & ~Flags.FILE_APPEND) return fail(Status.INVALID_ARGS);
    this.flags = (this.flags & ~Flags.FILE_APPEND) | flags;
  }

  deprecatedClone({ flags, object }: { flags: OpenFlags; object: Channel }): void {
    const keepsRights = (flags & OpenFlags.CLONE_SAME_RIGHTS) !== 0;
    const open = (asked: bigint, end: Channel): void => {
      if (has(asked, Flags.PROTOCOL_NODE)) serveNode(this.#subject, end, asked);
      else if (keepsRights) this.serveClone(end, this.flags | (asked & Flags.FLAG_SEND_REPRESENTATION));
      else if (has(this.flags, asked & ALL_RIGHTS)) this.serveClone(end, asked);
      else refuse(end, Status.ACCESS_DENIED, "a clone cannot have more rights than its original");
    };
    deprecatedOpen(open, this.flags, flags & (OPEN_RIGHTS | OpenFlags.APPEND | OpenFlags.DESCRIBE), object);
  }

  deprecatedGetAttr(): { s: number; attributes: NodeAttributes } {
    const attributes = {
      mode: 0,
      id: INO_UNKNOWN,
      contentSize: 0n,
      storageSize: 0n,
      linkCount: 1n,
      creationTime: 0n,
      modificationTime: 0n,
    };
    const s = this.status("getAttributes", () => {
      const { size = 0, modified = 0n } = this.#subject.attributes?.() ?? {};
      const mode = KINDS.get(this.#subject.type)?.mode ?? 0;
      Object.assign(attributes, {
        mode,
        contentSize: BigInt(size),
        storageSize: BigInt(size),
        modificationTime: modified,
      });
    });
    return { s, attributes };
  }

  deprecatedGetFlags(): { s: number; flags: OpenFlags } {
    return { s: Status.OK, flags: openFlagsOf(this.flags) };
  }

  deprecatedSetFlags({ flags }: { flags: OpenFlags }): { s: number } {
    const failure = this.setFlags({ flags: flags & OpenFlags.APPEND ? Flags.FILE_APPEND : 0n });
    return { s: failure ? Status.NOT_SUPPORTED : Status.OK };
  }

  deprecatedSetAttr(): { s: number } {
    return { s: this.notSimulated("Node.DeprecatedSetAttr") };
  }

  queryFilesystem(): { s: number; info: FilesystemInfo | null } {
    if (!this.#subject.usage) return { s: this.notSimulated("Node.QueryFilesystem"), info: null };
    try {
      return { s: Status.OK, info: filesystemInfoOf(this.#subject.usage()) };
    } catch (error) {
      return { s: statusOf(error), info: null };
    }
  }

  advisoryLock(): Answer<never> {
    return fail(this.notSimulated("AdvisoryLocking.AdvisoryLock"));
  }

  listExtendedAttributes({ iterator }: { iterator: Channel }): void {
    refuse(iterator, this.notSimulated("Node.ListExtendedAttributes"), "realm-runner has no extended attributes");
  }

  getExtendedAttribute(): Answer<never> {
    return fail(this.notSimulated("Node.GetExtendedAttribute"));
  }

  setExtendedAttribute({ value }: { value: ExtendedAttributeValue }): Answer<never> {
    value.buffer?.close();
    return fail(this.notSimulated("Node.SetExtendedAttribute"));
  }

  removeExtendedAttribute(): Answer<never> {
    return fail(this.notSimulated("Node.RemoveExtendedAttribute"));
  }

  /** The status to answer with. Each process names each method in the log once, since a client may well fall back. */
  protected notSimulated(method: string): number {
    const { processKey, sys } = this.channel.caller;
    const methods = named.get(processKey) ?? new Set<string>();
    if (!methods.has(method))
      sys.debugWrite(`realm-runner does not simulate fuchsia.io/${method}, and answers NOT_SUPPORTED`);
    named.set(processKey, methods.add(method));
    return Status.NOT_SUPPORTED;
  }

  /** As `answer`, for the methods that have a status in place of an error. */
  protected status(method: string, work: () => void): number {
    try {
      if (!mayCall(this.flags, method)) return Status.ACCESS_DENIED;
      work();
      return Status.OK;
    } catch (error) {
      return statusOf(error);
    }
  }

  /** Does the work of a method if this connection has the right to it. A `ZxError` becomes the method's error. */
  protected answer<T>(method: string, work: () => T): Answer<T> {
    try {
      return mayCall(this.flags, method) ? work() : fail(Status.ACCESS_DENIED);
    } catch (error) {
      return fail(statusOf(error));
    }
  }
}

/** Sizes are exact, so a block is one byte. Nodes are not counted. */
function filesystemInfoOf({ usedBytes, freeBytes }: Usage): FilesystemInfo {
  return {
    totalBytes: usedBytes + freeBytes,
    usedBytes,
    totalNodes: 0n,
    usedNodes: 0n,
    freeSharedPoolBytes: 0n,
    fsId: 0n,
    blockSize: 1,
    maxFilenameSize: Number(MAX_NAME_LENGTH),
    fsType: 0,
    padding: 0,
    name: Array(Number(MAX_FS_NAME_BUFFER)).fill(0),
  };
}

export function statusOf(error: unknown): number {
  if (error instanceof ZxError) return error.status;
  throw error;
}

class BareConnection extends NodeConnection {
  protected readonly connection: Connection<NodeProtocol>;
  protected readonly protocolName = NodeProtocol.discoverableName;
  readonly #subject: ServedNode;

  constructor(subject: ServedNode, channel: Channel, flags: bigint) {
    super(subject, channel, (flags & Flags.PERM_GET_ATTRIBUTES) | Flags.PROTOCOL_NODE);
    this.#subject = subject;
    this.connection = serve(NodeProtocol, channel, this);
    if (has(flags, Flags.FLAG_SEND_REPRESENTATION)) this.connection.onRepresentation({ node: {} });
  }

  protected serveClone(channel: Channel, flags: bigint): void {
    serveNode(this.#subject, channel, flags);
  }
}

/** Serves a connection that was opened with `PROTOCOL_NODE`. It can have no right but to read attributes. */
export function serveNode(subject: ServedNode, channel: Channel, flags: bigint): void {
  new BareConnection(subject, channel, flags);
}
