import {
  DirentType,
  File,
  Flags,
  MAX_TRANSFER_SIZE,
  NodeAttributesQuery,
  Node as NodeProtocol,
  NodeProtocolKinds,
  PERM_EXECUTABLE,
  PERM_READABLE,
  WatchEvent,
} from "../../generated/fidl/fuchsia.io.ts";
import { MethodError, nextEvent, type ProxyOf, unbind } from "../fidl/bindings/index.ts";
import { type Channel, Event, INFINITE, Signals, Status, waitFor, type Zx, ZxError } from "../kernel/index.ts";
import type { DirectoryProxy } from "./client.ts";
import { listNode, openAs, openDirectory, requireOk, startWatch } from "./client.ts";
import { byName, decodeChanges } from "./entries.ts";
import type { DirectoryChange, DirectoryEntry, EntryType, FileStat, Files } from "./files-api.ts";
import { type Node, nodeAt, splitPath } from "./node.ts";
import { READ_WRITE } from "./rights.ts";

const CHUNK_BYTES = Number(MAX_TRANSFER_SIZE);
/** Calls in flight at once, well under what a channel can queue. */
const WINDOW = 512;
const MODIFYING = Flags.PERM_ENUMERATE | Flags.PERM_MODIFY_DIRECTORY;

const ENTRY_TYPES = new Map<DirentType, EntryType>([
  [DirentType.FILE, "file"],
  [DirentType.DIRECTORY, "directory"],
  [DirentType.SERVICE, "protocol"],
  [DirentType.SYMLINK, "symlink"],
]);
const NODE_TYPES = new Map<bigint | undefined, EntryType>([
  [NodeProtocolKinds.FILE, "file"],
  [NodeProtocolKinds.DIRECTORY, "directory"],
  [NodeProtocolKinds.CONNECTOR, "protocol"],
]);
const CHANGE_TYPES = new Map<WatchEvent, DirectoryChange["type"]>([
  [WatchEvent.EXISTING, "existing"],
  [WatchEvent.IDLE, "idle"],
  [WatchEvent.ADDED, "added"],
  [WatchEvent.REMOVED, "removed"],
]);

/** The file API over a directory. Each call opens what it needs, with the fewest rights that will do. */
export function filesOf(zx: Zx, root: Node): Files {
  const at = (names: readonly string[]): Node => nodeAt(root, names);
  const parentOf = (names: readonly string[], rights: bigint): DirectoryProxy =>
    openDirectory(zx, at(names.slice(0, -1)), rights);

  async function stat(names: readonly string[]): Promise<FileStat> {
    using node = openAs(zx, NodeProtocol, at(names), Flags.PROTOCOL_NODE | Flags.PERM_GET_ATTRIBUTES);
    const { PROTOCOLS, CONTENT_SIZE, MODIFICATION_TIME } = NodeAttributesQuery;
    const attributes = await node.getAttributes({ query: PROTOCOLS | CONTENT_SIZE | MODIFICATION_TIME });
    const { protocols, contentSize = 0n } = attributes.immutableAttributes;
    const modified = attributes.mutableAttributes.modificationTime ?? 0n;
    return { type: NODE_TYPES.get(protocols) ?? "unknown", size: Number(contentSize), modified };
  }

  async function makeDirectory(names: readonly string[]): Promise<void> {
    const make = async (): Promise<void> => {
      using directory = openDirectory(zx, at(names), Flags.FLAG_MAYBE_CREATE | Flags.FLAG_SEND_REPRESENTATION);
      await nextEvent(directory, "onRepresentation");
    };
    await make().catch((error: unknown) => {
      if (statusIn(error) !== Status.NOT_FOUND || names.length < 2) throw error;
      return makeDirectory(names.slice(0, -1)).then(make);
    });
  }

  async function remove(names: readonly string[], recursive: boolean): Promise<void> {
    using parent = parentOf(names, MODIFYING);
    const unlink = (): Promise<void> => parent.unlink({ name: lastOf(names), options: {} });
    // Unlinking comes first so that a symbolic link is removed, and not followed.
    await unlink().catch(async (error: unknown) => {
      if (statusIn(error) !== Status.NOT_EMPTY || !recursive) throw error;
      for (const { name } of await listNode(zx, at(names))) await remove([...names, name], true);
      await unlink();
    });
  }

  const files: Files = {
    read: (path) =>
      attempt("read", path, async (names) => {
        using file = openAs(zx, File, at(names), Flags.PROTOCOL_FILE | Flags.PERM_READ_BYTES);
        return await readAll(file);
      }),

    readText: async (path) => new TextDecoder().decode(await files.read(path)),

    write: (path, contents) =>
      attempt("write", path, async (names) => {
        const [bytes, dst] = [bytesOf(contents), lastOf(names)];
        const replacing = Flags.FLAG_CREATE_AS_UNNAMED_TEMPORARY | Flags.FILE_TRUNCATE | Flags.PERM_WRITE_BYTES;
        using parent = parentOf(names, MODIFYING);
        using dstParentToken = await tokenOf(parent);
        using file = openAs(zx, File, at(names.slice(0, -1)), Flags.PROTOCOL_FILE | replacing);
        await writeAll(file, bytes);
        await file.linkInto({ dstParentToken, dst });
      }),

    append: (path, contents) =>
      attempt("append to", path, async (names) => {
        const bytes = bytesOf(contents);
        const appending = Flags.FLAG_MAYBE_CREATE | Flags.FILE_APPEND | Flags.PERM_WRITE_BYTES;
        using file = openAs(zx, File, at(names), Flags.PROTOCOL_FILE | appending);
        await writeAll(file, bytes);
      }),

    list: (path = ".") =>
      attempt("list", path, async (names) =>
        (await listNode(zx, at(names)))
          .map(({ name, type }): DirectoryEntry => ({ name, type: ENTRY_TYPES.get(type) ?? "unknown" }))
          .sort(byName),
      ),

    stat: (path) => attempt("stat", path, stat),

    exists: (path) =>
      files.stat(path).then(
        () => true,
        (error: unknown) => {
          if (statusIn(error) === Status.NOT_FOUND || statusIn(error) === Status.NOT_DIR) return false;
          throw error;
        },
      ),

    makeDirectory: (path) => attempt("make the directory", path, makeDirectory),

    remove: (path, { recursive = false } = {}) => attempt("remove", path, (names) => remove(names, recursive)),

    rename: (from, to) =>
      attempt("rename", from, async (source) => {
        const target = namesIn(to);
        const [src, dst] = [lastOf(source), lastOf(target)];
        const isMove = source.slice(0, -1).join("/") !== target.slice(0, -1).join("/");
        using parent = parentOf(source, isMove ? READ_WRITE : MODIFYING);
        using newParent = isMove ? parentOf(target, MODIFYING) : undefined;
        await parent.rename({ src, dstParentToken: await tokenOf(newParent ?? parent), dst });
      }),

    async *watch(path = ".") {
      const [mine, watcher] = zx.createChannel();
      using channel = mine;
      using _unsent = watcher;
      await attempt("watch", path, (names) => startWatch(zx, at(names), watcher));
      for (let bytes = await nextMessage(channel, path); bytes; bytes = await nextMessage(channel, path)) {
        for (const { event, name } of decodeChanges(bytes)) {
          const type = CHANGE_TYPES.get(event);
          if (type) yield { type, name };
        }
      }
    },

    openDirectory: (path = ".", { writable = false, executable = false } = {}) => {
      const rights = (writable ? READ_WRITE : PERM_READABLE) | (executable ? PERM_EXECUTABLE : 0n);
      return unbind(openDirectory(zx, at(namesIn(path)), rights));
    },
  };
  return files;
}

/** Runs one operation, and gives any failure as a `ZxError` that says what failed. */
async function attempt<T>(verb: string, path: string, operation: (names: string[]) => Promise<T>): Promise<T> {
  try {
    return await operation(namesIn(path));
  } catch (error) {
    const status = statusIn(error);
    if (status === undefined) throw error;
    // The method that happened to find the channel closed is of no interest.
    const reason = error instanceof ZxError && error.detail?.replace(/^(the event )?fuchsia\.io\/\S+: /, "");
    throw new ZxError(status, `cannot ${verb} ${path}${reason ? `: ${reason}` : ""}`);
  }
}

function statusIn(error: unknown): number | undefined {
  return error instanceof ZxError ? error.status : error instanceof MethodError ? error.error : undefined;
}

function namesIn(path: string): string[] {
  if (typeof path !== "string") throw new TypeError(`a path is a string, but got ${typeof path}`);
  const names = splitPath(path);
  if (names) return names;
  const rule = 'names of 1 to 255 bytes of UTF-8 joined by "/", with no "." or "..", and 4095 bytes at most';
  throw new ZxError(Status.BAD_PATH, `"${path}" is not a valid path, which is ${rule}`);
}

function lastOf(names: readonly string[]): string {
  const name = names.at(-1);
  if (name === undefined) throw new ZxError(Status.BAD_PATH, "the path has no name in it");
  return name;
}

/** A copy, so that the caller may go on using its buffer. */
function bytesOf(contents: string | Uint8Array): Uint8Array {
  if (typeof contents === "string" || contents instanceof Uint8Array) return Buffer.from(contents);
  throw new TypeError("a file's contents are a string or a Uint8Array");
}

async function tokenOf(directory: DirectoryProxy): Promise<Event> {
  const { token } = requireOk(await directory.getToken());
  if (token instanceof Event) return token;
  token?.close();
  throw new ZxError(Status.NOT_SUPPORTED, "its directory gave no token");
}

async function readAll(file: ProxyOf<File>): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  for (let count = 1; ; count = Math.min(count * 4, WINDOW)) {
    const replies = await Promise.all(Array.from({ length: count }, () => file.read({ count: MAX_TRANSFER_SIZE })));
    for (const { data } of replies) {
      chunks.push(data);
      if (data.length < CHUNK_BYTES) return new Uint8Array(Buffer.concat(chunks));
    }
  }
}

/** Writes one piece at a time, so that nothing follows a failed piece. Empty contents still take one call. */
async function writeAll(file: ProxyOf<File>, bytes: Uint8Array): Promise<void> {
  let done = 0;
  do {
    const data = bytes.subarray(done, done + CHUNK_BYTES);
    const { actualCount } = await file.write({ data });
    if (actualCount === 0n && data.length > 0) throw new ZxError(Status.NO_SPACE);
    done += Number(actualCount);
  } while (done < bytes.length);
}

/** Undefined once the other end has closed. */
async function nextMessage(channel: Channel, path: string): Promise<Uint8Array | undefined> {
  const { caller } = channel;
  const signals = Signals.READABLE | Signals.PEER_CLOSED;
  const { observed } = await waitFor<{ observed: readonly number[] }>(
    caller,
    () => `a change in ${path}`,
    (onResult) => caller.sys.objectWait([{ handle: channel.value, signals }], INFINITE, onResult),
  );
  return (observed[0] ?? 0) & Signals.READABLE ? channel.read().bytes : undefined;
}
