import {
  Directory,
  DirentType,
  Flags,
  MAX_BUF,
  type OpenFlags,
  UnlinkFlags,
  type UnlinkOptions,
} from "../../generated/fidl/fuchsia.io.ts";
import { type Connection, fail, type Handlers, onClosed, refuse, serve } from "../fidl/bindings/index.ts";
import { type Channel, type Handle, Status, ZxError } from "../kernel/index.ts";
import type { ServedDirectory } from "./connection.ts";
import { type Answer, NodeConnection, statusOf } from "./connection.ts";
import { deprecatedOpenAt } from "./deprecated-open.ts";
import { byName, type Entry, encodeEntry } from "./entries.ts";
import { isEntryName, orRefuse, splitPath } from "./node.ts";
import { ALL_RIGHTS, admitOpen, directoryRightsIn, has, mayCall, mayMoveOut } from "./rights.ts";
import { serveWatcher } from "./serve-watcher.ts";
import { Token } from "./tokens.ts";

/** Serves one connection, and checks each request against the rights in `flags`. */
export function serveDirectory(directory: ServedDirectory, end: Channel, flags = ALL_RIGHTS): Connection<Directory> {
  return new DirectoryConnection(directory, end, flags).connection;
}

class DirectoryConnection extends NodeConnection implements Handlers<Directory> {
  readonly connection: Connection<Directory>;
  protected readonly protocolName = Directory.discoverableName;
  readonly #directory: ServedDirectory;
  /** The entries that `ReadDirents` has not returned yet, in reverse order. They are listed at its first call. */
  #unread: Promise<Entry[]> | undefined;
  #token: Token | undefined;

  constructor(directory: ServedDirectory, channel: Channel, flags: bigint) {
    super(directory, channel, directoryRightsIn(flags) | Flags.PROTOCOL_DIRECTORY);
    this.#directory = directory;
    this.connection = serve(Directory, channel, this);
    if (has(flags, Flags.FLAG_SEND_REPRESENTATION)) this.connection.onRepresentation({ directory: {} });
  }

  protected serveClone(channel: Channel, flags: bigint): void {
    serveDirectory(this.#directory, channel, flags);
  }

  open({ path, flags: asked, object }: { path: string; flags: bigint; object: Channel }): void {
    const names = splitPath(path);
    if (!names) return refuse(object, Status.BAD_PATH, `"${path}" is not a valid path`);
    const flags = orRefuse(object, () => admitOpen(this.flags, names, asked));
    if (flags !== undefined) this.#directory.open({ path: names, flags, object });
  }

  deprecatedOpen(request: { path: string; flags: OpenFlags; object: Channel }): void {
    deprecatedOpenAt((open) => this.open(open), this.flags, request);
  }

  async readDirents({ maxBytes }: { maxBytes: bigint }): Promise<{ s: number; dirents: Uint8Array }> {
    try {
      if (!mayCall(this.flags, "readDirents")) throw new ZxError(Status.ACCESS_DENIED);
      this.#unread ??= this.#list();
      return { s: Status.OK, dirents: takeEntries(await this.#unread, Math.min(Number(maxBytes), Number(MAX_BUF))) };
    } catch (error) {
      return { s: statusOf(error), dirents: new Uint8Array() };
    }
  }

  rewind(): { s: number } {
    const s = this.status("rewind", () => {
      this.#unread = undefined;
    });
    return { s };
  }

  getToken(): { s: number; token: Handle | null } {
    if (!mayCall(this.flags, "getToken")) return { s: Status.ACCESS_DENIED, token: null };
    if (!this.#token) {
      const token = new Token(this.channel, this.#directory);
      onClosed(this.connection, () => token.revoke());
      this.#token = token;
    }
    return { s: Status.OK, token: this.#token.newHandle() };
  }

  unlink({ name, options: { flags = 0n } }: { name: string; options: UnlinkOptions }): Answer<void> {
    return this.answer("unlink", () => {
      if (!isEntryName(name)) throw new ZxError(Status.BAD_PATH);
      this.#directory.unlink(name, has(flags, UnlinkFlags.MUST_BE_DIRECTORY));
    });
  }

  rename({ src, dstParentToken, dst }: { src: string; dstParentToken: Handle; dst: string }): Answer<void> {
    using handle = dstParentToken;
    return this.answer("rename", () => {
      if (!isEntryName(src) || !isEntryName(dst)) throw new ZxError(Status.INVALID_ARGS);
      const token = Token.redeem(handle);
      if (token !== this.#token && !mayMoveOut(this.flags)) throw new ZxError(Status.ACCESS_DENIED);
      this.#directory.rename(src, token.directory, dst);
    });
  }

  link({ dstParentToken }: { dstParentToken: Handle }): { s: number } {
    dstParentToken.close();
    return { s: this.notSimulated("Directory.Link") };
  }

  createSymlink({ connection }: { connection: Channel | null }): Answer<never> {
    connection?.close();
    return fail(this.notSimulated("Directory.CreateSymlink"));
  }

  async watch({ mask, options, watcher }: { mask: number; options: number; watcher: Channel }): Promise<{ s: number }> {
    try {
      if (!mayCall(this.flags, "watch")) throw new ZxError(Status.ACCESS_DENIED);
      if (options !== 0) throw new ZxError(Status.INVALID_ARGS);
      await serveWatcher(this.#directory, mask, watcher);
      return { s: Status.OK };
    } catch (error) {
      watcher.close();
      return { s: statusOf(error) };
    }
  }

  async #list(): Promise<Entry[]> {
    const entries = await this.#directory.entries();
    return [{ name: ".", type: DirentType.DIRECTORY }, ...entries.toSorted(byName)].reverse();
  }
}

function takeEntries(unread: Entry[], maxBytes: number): Uint8Array {
  const taken: Uint8Array[] = [];
  let room = maxBytes;
  for (let next = unread.at(-1); next; next = unread.at(-1)) {
    const bytes = encodeEntry(next);
    room -= bytes.length;
    if (room < 0) break;
    taken.push(bytes);
    unread.pop();
  }
  if (taken.length === 0 && unread.length > 0) throw new ZxError(Status.BUFFER_TOO_SMALL);
  return Buffer.concat(taken);
}
