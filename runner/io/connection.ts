// What a connection to any kind of node does.
import {
  DirentType,
  type ExtendedAttributeValue,
  Flags,
  type MutableNodeAttributes,
  type NodeAttributes,
  type NodeAttributes2,
  NodeAttributesQuery,
  Node as NodeProtocol,
  NodeProtocolKinds,
} from "../../generated/fidl/fuchsia.io.ts";
import { type Connection, close, type Failure, fail, type Handlers, refuse, serve } from "../fidl/bindings/index.ts";
import type { Cancel } from "../kernel/index.ts";
import { type Channel, Status, ZxError } from "../kernel/index.ts";
import type { Change, Entry } from "./entries.ts";
import type { Attributes, Node } from "./node.ts";
import { has, mayCall } from "./rights.ts";

/** What a connection needs from the node that it serves. Its methods throw `ZxError`. */
export interface ServedNode {
  readonly type: DirentType;
  attributes?(): Attributes;
  setModified?(time: bigint): void;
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

const KINDS = new Map<DirentType, { flag: bigint; kind: bigint; noun: string }>([
  [DirentType.DIRECTORY, { flag: Flags.PROTOCOL_DIRECTORY, kind: NodeProtocolKinds.DIRECTORY, noun: "directory" }],
  [DirentType.FILE, { flag: Flags.PROTOCOL_FILE, kind: NodeProtocolKinds.FILE, noun: "file" }],
  [DirentType.SERVICE, { flag: Flags.PROTOCOL_SERVICE, kind: NodeProtocolKinds.CONNECTOR, noun: "protocol" }],
]);

/** Chooses between the node's own protocol and plain `fuchsia.io/Node`, from the flags of an open. Throws `ZxError`. */
export function negotiate(type: DirentType, path: readonly string[], flags: bigint): "own" | "node" {
  const { flag = 0n, noun } = KINDS.get(type) ?? {};
  if (path.length > 0) throw new ZxError(Status.NOT_DIR, `a ${noun} has no "${path.join("/")}" inside it`);
  const accepted = flags & (Flags.PROTOCOL_DIRECTORY | Flags.PROTOCOL_FILE | Flags.PROTOCOL_SERVICE);
  if (accepted === 0n || has(accepted, flag)) return has(flags, Flags.PROTOCOL_NODE) ? "node" : "own";
  if (has(accepted, Flags.PROTOCOL_DIRECTORY)) throw new ZxError(Status.NOT_DIR, `it is a ${noun}`);
  throw new ZxError(has(accepted, Flags.PROTOCOL_FILE) ? Status.NOT_FILE : Status.WRONG_TYPE, `it is a ${noun}`);
}

/** The handlers of `fuchsia.io/Node`, which those of files and directories extend. */
export abstract class NodeConnection implements Handlers<NodeProtocol> {
  protected readonly channel: Channel;
  /** The connection's rights, and the flags that still apply after the open. */
  protected readonly flags: bigint;
  protected abstract readonly connection: Connection<unknown>;
  protected abstract readonly protocolName: string | undefined;
  readonly #subject: ServedNode;

  constructor(subject: ServedNode, channel: Channel, flags: bigint) {
    this.#subject = subject;
    this.channel = channel;
    this.flags = flags;
  }

  abstract clone(request: { request: Channel }): void;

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
      const ifAsked = <T>(bit: bigint, value: T): T | undefined => (has(query, bit) ? value : undefined);
      return {
        mutableAttributes: { modificationTime: ifAsked(NodeAttributesQuery.MODIFICATION_TIME, modified) },
        immutableAttributes: {
          protocols: ifAsked(NodeAttributesQuery.PROTOCOLS, KINDS.get(this.#subject.type)?.kind),
          contentSize: ifAsked(NodeAttributesQuery.CONTENT_SIZE, size === undefined ? undefined : BigInt(size)),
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

  queryFilesystem(): { s: number; info: null } {
    return { s: Status.NOT_SUPPORTED, info: null };
  }

  setFlags(): Answer<never> {
    return fail(Status.NOT_SUPPORTED);
  }

  advisoryLock(): Answer<never> {
    return fail(Status.NOT_SUPPORTED);
  }

  listExtendedAttributes({ iterator }: { iterator: Channel }): void {
    refuse(iterator, Status.NOT_SUPPORTED, "realm-runner does not simulate extended attributes");
  }

  getExtendedAttribute(): Answer<never> {
    return fail(Status.NOT_SUPPORTED);
  }

  setExtendedAttribute({ value }: { value: ExtendedAttributeValue }): Answer<never> {
    value.buffer?.close();
    return fail(Status.NOT_SUPPORTED);
  }

  removeExtendedAttribute(): Answer<never> {
    return fail(Status.NOT_SUPPORTED);
  }

  deprecatedGetAttr(): { s: number; attributes: NodeAttributes } {
    const sizes = { contentSize: 0n, storageSize: 0n, linkCount: 0n };
    return {
      s: Status.NOT_SUPPORTED,
      attributes: { mode: 0, id: 0n, ...sizes, creationTime: 0n, modificationTime: 0n },
    };
  }

  deprecatedSetAttr(): { s: number } {
    return { s: Status.NOT_SUPPORTED };
  }

  deprecatedGetFlags(): { s: number; flags: number } {
    return { s: Status.NOT_SUPPORTED, flags: 0 };
  }

  deprecatedSetFlags(): { s: number } {
    return { s: Status.NOT_SUPPORTED };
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

  clone({ request }: { request: Channel }): void {
    serveNode(this.#subject, request, this.flags);
  }
}

/** Serves a connection that was opened with `PROTOCOL_NODE`. It can have no right but to read attributes. */
export function serveNode(subject: ServedNode, channel: Channel, flags: bigint): void {
  new BareConnection(subject, channel, flags);
}
