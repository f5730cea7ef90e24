// The older way to open a node, which clients below API level 31 use, in terms of today's.
import {
  Flags,
  NodeAttributesQuery,
  type NodeInfoDeprecated,
  Node as NodeProtocol,
  NodeProtocolKinds,
  OPEN_RIGHTS,
  OpenFlags,
  PERM_EXECUTABLE,
  PERM_READABLE,
  PERM_WRITABLE,
} from "../../generated/fidl/fuchsia.io.ts";
import { bind, MethodError, nextEvent, type ProxyOf, refuse } from "../fidl/bindings/index.ts";
// Not through the index: `OnOpen` is sent on a channel that is then served by someone else.
import { MethodTable } from "../fidl/bindings/methods.ts";
import { encodeMessage } from "../fidl/bindings/payload.ts";
import { type Channel, Status, ZxError } from "../kernel/index.ts";

import { has } from "./rights.ts";

/** Opens one node with `fuchsia.io/Flags`, having checked the rights that they ask for. */
type Open = (flags: bigint, object: Channel) => void;

const EQUIVALENTS: readonly (readonly [OpenFlags, bigint])[] = [
  [OpenFlags.RIGHT_READABLE, PERM_READABLE],
  [OpenFlags.RIGHT_WRITABLE, PERM_WRITABLE],
  [OpenFlags.RIGHT_EXECUTABLE, PERM_EXECUTABLE],
  [OpenFlags.POSIX_WRITABLE, Flags.PERM_INHERIT_WRITE],
  [OpenFlags.POSIX_EXECUTABLE, Flags.PERM_INHERIT_EXECUTE],
  [OpenFlags.TRUNCATE, Flags.FILE_TRUNCATE],
  [OpenFlags.APPEND, Flags.FILE_APPEND],
  [OpenFlags.DIRECTORY, Flags.PROTOCOL_DIRECTORY],
  [OpenFlags.NODE_REFERENCE, Flags.PROTOCOL_NODE],
];

/** `Directory.DeprecatedOpen`, on a connection that has the rights `held`, and whose `Open` this is. */
export function deprecatedOpenAt(
  open: (request: { path: string; flags: bigint; object: Channel }) => void,
  held: bigint,
  { path, flags: old, object }: { path: string; flags: OpenFlags; object: Channel },
): void {
  const implied = path.endsWith("/") ? OpenFlags.DIRECTORY : 0;
  deprecatedOpen((flags, end) => open({ path, flags, object: end }), held, old | implied, object);
}

export function deprecatedOpen(open: Open, held: bigint, old: OpenFlags, object: Channel): void {
  const describes = (old & OpenFlags.DESCRIBE) !== 0;
  const fail = (error: unknown): void => {
    if (!(error instanceof ZxError)) throw error;
    if (describes) sendOnOpen(object, error.status, null);
    refuse(object, error.status, error.detail);
  };
  try {
    const flags = flagsOf(old, held);
    if (describes) openAndDescribe(open, flags, object).catch(fail);
    else open(flags, object);
  } catch (error) {
    fail(error);
  }
}

/** The most that a `DeprecatedClone` with these flags may get. */
export function rightsOfClone(old: OpenFlags, held: bigint): bigint {
  return old & OpenFlags.CLONE_SAME_RIGHTS ? held : held & flagsOf(old & OPEN_RIGHTS, held);
}

/** A connection's flags, for `DeprecatedGetFlags`. */
export function openFlagsOf(flags: bigint): OpenFlags {
  return EQUIVALENTS.reduce((all, [old, bits]) => (has(flags, bits) ? all | old : all), 0) & ~OpenFlags.DIRECTORY;
}

function flagsOf(old: OpenFlags, held: bigint): bigint {
  if (old & OpenFlags.DIRECTORY && old & OpenFlags.NOT_DIRECTORY)
    throw new ZxError(Status.INVALID_ARGS, "it cannot be both DIRECTORY and NOT_DIRECTORY");
  if (old === OpenFlags.NOT_DIRECTORY) return Flags.PROTOCOL_SERVICE;
  let flags = EQUIVALENTS.reduce((all, [from, to]) => (old & from ? all | to : all), 0n);
  // There was no such right, so any connection to a file or a directory could read attributes.
  if (flags !== 0n) flags |= held & Flags.PERM_GET_ATTRIBUTES;
  if (old & OpenFlags.CREATE) {
    flags |= old & OpenFlags.CREATE_IF_ABSENT ? Flags.FLAG_MUST_CREATE : Flags.FLAG_MAYBE_CREATE;
    return old & OpenFlags.DIRECTORY ? flags : flags | Flags.PROTOCOL_FILE;
  }
  return old & OpenFlags.NOT_DIRECTORY ? flags | Flags.PROTOCOL_FILE | Flags.PROTOCOL_SERVICE : flags;
}

/** Opens the node on a channel of its own to learn how that goes, and then gives the client a clone. */
async function openAndDescribe(open: Open, flags: bigint, object: Channel): Promise<void> {
  const connect = (own: bigint): ProxyOf<NodeProtocol> => {
    const [client, server] = object.caller.sys.channelCreate().map(object.caller.wrap) as [Channel, Channel];
    open(own, server);
    return bind(NodeProtocol, client);
  };
  const mayBeService = flags & Flags.PROTOCOL_SERVICE || !(flags & (Flags.PROTOCOL_DIRECTORY | Flags.PROTOCOL_FILE));
  if (mayBeService && !(flags & Flags.PROTOCOL_NODE)) {
    if (await isService(connect(Flags.PROTOCOL_NODE | Flags.PERM_GET_ATTRIBUTES))) {
      sendOnOpen(object, Status.OK, { service: {} });
      return open(Flags.PROTOCOL_SERVICE, object);
    }
  }
  using node = connect((flags & ~Flags.PROTOCOL_SERVICE) | Flags.FLAG_SEND_REPRESENTATION);
  const { file, directory } = await nextEvent(node, "onRepresentation");
  file?.stream?.close();
  const other = directory ? { directory: {} } : { service: {} };
  sendOnOpen(object, Status.OK, file ? { file: { event: file.observer ?? null, stream: null } } : other);
  node.clone({ request: object });
}

async function isService(connection: ProxyOf<NodeProtocol>): Promise<boolean> {
  using node = connection;
  try {
    const { immutableAttributes } = await node.getAttributes({ query: NodeAttributesQuery.PROTOCOLS });
    return immutableAttributes.protocols === NodeProtocolKinds.CONNECTOR;
  } catch (error) {
    // The open itself will say what is wrong.
    if (error instanceof ZxError || error instanceof MethodError) return false;
    throw error;
  }
}

function sendOnOpen(object: Channel, s: number, info: NodeInfoDeprecated | null): void {
  const onOpen = MethodTable.of(NodeProtocol).named("onOpen");
  if (!object.isValid) return;
  const { bytes, handles } = encodeMessage(onOpen, 0, onOpen.response, { s, info });
  object.send(bytes, handles);
}
