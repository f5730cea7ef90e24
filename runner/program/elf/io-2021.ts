// The `fuchsia.io` of 2021, for programs that were linked against that year's SDK. It is here because that is the only
// real runtime that the runner could be tested with. Such a program talks to these adapters, and the rest of the realm
// to today's protocol. Its messages are in the first wire format, which is today's for all but unions and tables.
import { posix } from "node:path";
import * as io from "../../../generated/fidl/fuchsia.io.ts";
import { bind, close, MethodError, onClosed, type ProxyOf, refuse, serve } from "../../fidl/bindings/index.ts";
import {
  type Descriptor,
  type Method,
  type Protocol,
  SAME_RIGHTS,
  type StructDescriptor,
} from "../../fidl/wire/index.ts";
import { type Channel, Status, type Zx, ZxError } from "../../kernel/index.ts";
import type { UseDecl } from "../../manifest/index.ts";

const { Flags } = io;

const Old = {
  READABLE: 0x1,
  WRITABLE: 0x2,
  EXECUTABLE: 0x8,
  CREATE: 0x10000,
  CREATE_IF_ABSENT: 0x20000,
  TRUNCATE: 0x40000,
  DIRECTORY: 0x80000,
  APPEND: 0x100000,
  NODE_REFERENCE: 0x400000,
  DESCRIBE: 0x800000,
  POSIX: 0x1000000,
  NOT_DIRECTORY: 0x2000000,
} as const;

/** What connecting to a service sends. Connecting to a directory sends the same. */
const CONNECTING = Old.READABLE | Old.WRITABLE;
const [DIRECTORY_MODE, FILE_MODE, SERVICE_MODE] = [0o040755, 0o100644, 0x10000];
const NODE_TAGS = { [SERVICE_MODE]: 1n, [FILE_MODE]: 2n, [DIRECTORY_MODE]: 3n };

type Fields = Readonly<Record<string, Descriptor>>;

function structOf(fields: Fields): StructDescriptor {
  const members = Object.entries(fields).map(([key, type]) => ({ name: key, key, type }));
  return { kind: "struct", name: "fuchsia.io1/Message", members: () => members };
}

function method(kind: Method["kind"], ordinal: bigint, request?: Fields, response?: Fields): Omit<Method, "name"> {
  const payloads = {
    ...(request && { request: structOf(request) }),
    ...(response && { response: structOf(response) }),
  };
  return { kind, ordinal, strict: true, hasError: false, hasResult: false, emptySuccess: false, ...payloads };
}

/** Every reply begins with a status. */
const twoWay = (ordinal: bigint, request?: Fields, response?: Fields) =>
  method("twoway", ordinal, request, { s: "int32", ...response });

const HANDLE = { kind: "handle", objectType: 0, rights: SAME_RIGHTS } as const;
const [BYTES, PATH] = [{ kind: "vector", element: "uint8" }, { kind: "string" }] as const;
/** A union, spelt as the struct that it was on the wire. Each member that is sent here is eight zero bytes. */
const NODE_INFO = structOf({
  tag: "uint64",
  bytes: "uint64",
  member: { kind: "box", struct: structOf({ zero: "uint64" }) },
});
const NO_INFO = { tag: 0n, bytes: 0n, member: null };
const ATTRIBUTES = io.$NodeAttributes;

const NO_ATTRIBUTES = Object.fromEntries(ATTRIBUTES.members().map(({ key }) => [key, key === "mode" ? 0 : 0n]));

const METHODS = {
  clone: method("oneway", 0x5a61678f293ce16fn, { flags: "uint32", object: HANDLE }),
  close: twoWay(0x5309c5bd1c33dc44n),
  describe: method("twoway", 0xffcec215078dea0n, undefined, { info: NODE_INFO }),
  onOpen: method("event", 0x7fc7bbb1dbfd1972n, undefined, { s: "int32", info: NODE_INFO }),
  sync: twoWay(0x189d88326c18b519n),
  getAttr: twoWay(0x78985e216314dafdn, undefined, { attributes: ATTRIBUTES }),
  setAttr: twoWay(0x4186c0f40d938f46n, { flags: "uint32", attributes: ATTRIBUTES }),
  read: twoWay(0x29b2b7074c95208cn, { count: "uint64" }, { data: BYTES }),
  readAt: twoWay(0x6527ee3fbc9c5749n, { count: "uint64", offset: "uint64" }, { data: BYTES }),
  write: twoWay(0x3b6432f57914225bn, { data: BYTES }, { actualCount: "uint64" }),
  writeAt: twoWay(0x4b29e1582ab379e4n, { data: BYTES, offset: "uint64" }, { actualCount: "uint64" }),
  seek: twoWay(0x324968e9b8a0e394n, { offset: "int64", origin: "uint32" }, { offsetFromStart: "uint64" }),
  truncate: twoWay(0x5ec8f337359a2ddbn, { length: "uint64" }),
  getFlags: twoWay(0x200be82ca523ab96n, undefined, { flags: "uint32" }),
  setFlags: twoWay(0x713f375258671141n, { flags: "uint32" }),
  getBuffer: twoWay(0x4b93b8486666d951n, { flags: "uint32" }, { absent: "uint64" }),
  open: method("oneway", 0x2c5044561d685ec0n, { flags: "uint32", mode: "uint32", path: PATH, object: HANDLE }),
  unlink: twoWay(0x5a0ff90760a8bc23n, { path: PATH }),
  readDirents: twoWay(0x3582806bf27faa0an, { maxBytes: "uint64" }, { dirents: BYTES }),
  rewind: twoWay(0x16b1202af0f34c71n),
  getToken: twoWay(0x26ae9d18763c8655n, undefined, { token: { ...HANDLE, optional: true } }),
  rename: twoWay(0xa8e00a247f3c905n, { src: PATH, dstParentToken: HANDLE, dst: PATH }),
};

const OldNode: Protocol = {
  kind: "protocol",
  name: "fuchsia.io1/Node",
  openness: "closed",
  methods: Object.fromEntries(
    Object.entries(METHODS).map(([key, each]) => [key, { ...each, name: key.charAt(0).toUpperCase() + key.slice(1) }]),
  ),
};

/** An old client does not say which kind of node it expects, so one proxy has the methods of both. */
const FileOrDirectory = { ...io.File, methods: { ...io.File.methods, ...io.Directory.methods } };
type NodeProxy = ProxyOf<io.File> & Omit<ProxyOf<io.Directory>, "$protocol">;

interface OpenRequest {
  readonly flags: number;
  readonly mode: number;
  readonly path: string;
  readonly object: Channel;
}

interface Context {
  readonly zx: Zx;
  readonly uses: readonly UseDecl[];
}

/** Takes a directory of a namespace, and gives the channel that an old program should get for it. */
export function namespaceEntryFor2021(zx: Zx, directory: Channel, path: string, uses: readonly UseDecl[]): Channel {
  const [client, server] = zx.createChannel();
  adapt({ zx, uses }, directory, server, path, Old.DIRECTORY);
  return client;
}

/** Serves `server` in the old protocol from `node`, which is at `path` in the namespace. */
function adapt(context: Context, node: Channel, server: Channel, path: string, flags: number): void {
  const proxy = bind(FileOrDirectory, node) as NodeProxy;
  const connection = serve(OldNode, server, handlersOf(context, proxy, path, flags));
  const { onOpen } = connection as unknown as { onOpen(event: object): void };
  onClosed(connection, () => close(proxy));
  const announce = async (): Promise<void> => onOpen(await withStatus(() => describe(proxy), { info: NO_INFO }));
  // After a turn, so that the reply to `Close` is sent first.
  const closeWithNode = (): void => onClosed(proxy, () => void context.zx.sleepUntil(0n).then(() => close(connection)));
  if (flags & Old.DESCRIBE) void announce().then(closeWithNode);
  else closeWithNode();
}

async function describe(proxy: NodeProxy): Promise<object> {
  const { mode } = await attributesOf(proxy);
  return { info: { tag: NODE_TAGS[mode], bytes: 8n, member: { zero: 0n } } };
}

function handlersOf(context: Context, proxy: NodeProxy, ownPath: string, ownFlags: number): object {
  const reopen = (path: string, flags: number, object: Channel, open: (server: Channel) => void): void => {
    const [client, server] = context.zx.createChannel();
    adapt(context, client, object, path, flags);
    passOn(server, open);
  };
  const none = { data: new Uint8Array(), actualCount: 0n, offsetFromStart: 0n };
  const forward =
    (name: "read" | "readAt" | "write" | "writeAt" | "seek", empty: keyof typeof none) => (request: never) =>
      withStatus<object>(() => proxy[name](request), { [empty]: none[empty] });
  const done = (work: () => Promise<unknown>) => withStatus(() => work().then(() => ({})), {});

  return {
    open({ flags: given, mode, path, object }: OpenRequest) {
      // `mkdir` says only in the mode what it makes.
      const flags = given | (given & Old.CREATE && mode & 0o040000 ? Old.DIRECTORY : 0);
      const full = posix.join(ownPath, path);
      const open = (today: bigint) => (server: Channel) =>
        proxy.open({ path, flags: today, options: {}, object: server });
      if (flags !== CONNECTING) reopen(full, flags, object, open(todaysFlags(flags, path)));
      else if (full !== ownPath && !isDirectory(context, full)) passOn(object, open(Flags.PROTOCOL_SERVICE));
      else reopen(full, flags, object, open(todaysFlags(Old.READABLE | Old.POSIX | Old.DIRECTORY, path)));
    },
    clone({ flags, object }: OpenRequest) {
      const kept = (ownFlags & ~Old.DESCRIBE) | (flags & Old.DESCRIBE);
      reopen(ownPath, kept, object, (request) => proxy.clone({ request }));
    },
    close: () => done(() => proxy.close()),
    describe: () => describe(proxy).catch(() => ({ info: NO_INFO })),
    sync: () => done(() => proxy.sync()),
    getAttr: () => withStatus(async () => ({ attributes: await attributesOf(proxy) }), { attributes: NO_ATTRIBUTES }),
    setAttr: ({ attributes: { modificationTime } }: { attributes: io.NodeAttributes }) =>
      done(() => proxy.updateAttributes({ modificationTime })),
    read: forward("read", "data"),
    readAt: forward("readAt", "data"),
    write: forward("write", "actualCount"),
    writeAt: forward("writeAt", "actualCount"),
    seek: forward("seek", "offsetFromStart"),
    truncate: (request: { length: bigint }) => done(() => proxy.resize(request)),
    getFlags: () => ({ s: Status.OK, flags: ownFlags & (CONNECTING | Old.APPEND) }),
    setFlags: ({ flags }: OpenRequest) => done(() => proxy.setFlags({ flags: BigInt(flags & Old.APPEND) })),
    getBuffer: () => ({ s: Status.NOT_SUPPORTED, absent: 0n }),
    unlink: ({ path }: OpenRequest) =>
      done(() => proxy.unlink({ name: path.replace(/\/$/, ""), options: path.endsWith("/") ? { flags: 1n } : {} })),
    readDirents: (request: { maxBytes: bigint }) =>
      withStatus<object>(() => proxy.readDirents(request), { dirents: none.data }),
    rewind: () => withStatus<object>(() => proxy.rewind(), {}),
    getToken: () => withStatus<object>(() => proxy.getToken(), { token: null }),
    rename: (request: io.DirectoryRenameRequest) => done(() => proxy.rename(request)),
  };
}

/** The manifest tells a service from a directory of them, which an old client opens in the same way. */
function isDirectory({ uses }: Context, path: string): boolean {
  return uses.some(({ kind, path: used = "" }) => {
    if (used.startsWith(`${path}/`)) return true;
    return (
      kind !== "protocol" &&
      kind !== "event_stream" &&
      (used === path || (kind === "service" && used === posix.dirname(path)))
    );
  });
}

function todaysFlags(old: number, path: string): bigint {
  const only = (flag: number, today: bigint): bigint => (old & flag ? today : 0n);
  const isDirectory = old & Old.DIRECTORY || path.endsWith("/");
  if (old & Old.NODE_REFERENCE)
    return Flags.PERM_GET_ATTRIBUTES | Flags.PROTOCOL_NODE | (isDirectory ? Flags.PROTOCOL_DIRECTORY : 0n);
  const isFile = old & (Old.NOT_DIRECTORY | Old.CREATE | Old.TRUNCATE | Old.APPEND);
  const protocols = isDirectory
    ? Flags.PROTOCOL_DIRECTORY
    : Flags.PROTOCOL_FILE | (isFile ? 0n : Flags.PROTOCOL_DIRECTORY);
  return (
    Flags.PERM_GET_ATTRIBUTES |
    protocols |
    only(Old.READABLE, io.PERM_READABLE) |
    only(Old.WRITABLE, io.PERM_WRITABLE) |
    only(Old.EXECUTABLE, io.PERM_EXECUTABLE) |
    only(Old.POSIX, Flags.PERM_INHERIT_WRITE | Flags.PERM_INHERIT_EXECUTE) |
    only(Old.CREATE, old & Old.CREATE_IF_ABSENT ? Flags.FLAG_MUST_CREATE : Flags.FLAG_MAYBE_CREATE) |
    only(Old.TRUNCATE, Flags.FILE_TRUNCATE) |
    only(Old.APPEND, Flags.FILE_APPEND)
  );
}

async function attributesOf(proxy: NodeProxy): Promise<io.NodeAttributes> {
  const { PROTOCOLS, CONTENT_SIZE, ID, MODIFICATION_TIME } = io.NodeAttributesQuery;
  const today = await proxy.getAttributes({ query: PROTOCOLS | CONTENT_SIZE | ID | MODIFICATION_TIME });
  const { protocols, contentSize = 0n, id = io.INO_UNKNOWN } = today.immutableAttributes;
  const { DIRECTORY, FILE } = io.NodeProtocolKinds;
  const mode = protocols === DIRECTORY ? DIRECTORY_MODE : protocols === FILE ? FILE_MODE : SERVICE_MODE;
  const time = today.mutableAttributes.modificationTime ?? 0n;
  return { mode, id, contentSize, storageSize: contentSize, linkCount: 1n, creationTime: time, modificationTime: time };
}

/** Takes the server end of an outgoing directory, and gives the one that an old program should serve. */
export function outgoingOf2021(zx: Zx, server: Channel): Channel {
  const [client, theirs] = zx.createChannel();
  const old = bind(OldNode, client) as ProxyOf<Protocol> & {
    open(request: OpenRequest): void;
    readDirents(request: object): Promise<object>;
    rewind(): Promise<object>;
  };
  const open = ({ path, flags, object }: Omit<io.OpenableOpenRequest, "options">): void => {
    const isDirectory = (flags & Flags.PROTOCOL_DIRECTORY) !== 0n;
    const end = isDirectory ? outgoingOf2021(zx, object) : object;
    // That year's servers refuse a leading slash.
    const request = {
      flags: CONNECTING | (isDirectory ? Old.DIRECTORY : 0),
      mode: 0,
      path: path.replace(/^\//, "") || ".",
    };
    passOn(end, () => old.open({ ...request, object: end }));
  };
  const handlers = {
    open,
    clone: ({ request }: { request: Channel }) => open({ path: ".", flags: Flags.PROTOCOL_DIRECTORY, object: request }),
    readDirents: (request: object) => withStatus(() => old.readDirents(request), { dirents: new Uint8Array() }),
    rewind: () => withStatus(() => old.rewind(), {}),
  };
  const connection = serve(io.Directory as Protocol, server, handlers);
  onClosed(connection, () => close(old));
  onClosed(old, ({ detail }) => close(connection, undefined, detail));
  return theirs;
}

/** Runs `send`, which takes `end`. If the connection has closed, so does `end`. */
function passOn(end: Channel, send: (end: Channel) => void): void {
  try {
    send(end);
  } catch (error) {
    refuse(end, statusOf(error));
  }
}

async function withStatus<Reply extends object>(work: () => Promise<Reply>, ifFailed: object): Promise<object> {
  try {
    return { s: Status.OK, ...(await work()) };
  } catch (error) {
    return { s: statusOf(error), ...ifFailed };
  }
}

/** What is neither of these could not be encoded, such as a name that is too long. */
function statusOf(error: unknown): number {
  if (error instanceof MethodError) return error.error as number;
  return error instanceof ZxError ? error.status : Status.INVALID_ARGS;
}
