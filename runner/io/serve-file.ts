import { File, Flags, MAX_TRANSFER_SIZE, SeekOrigin, VmoFlags } from "../../generated/fidl/fuchsia.io.ts";
import { type Connection, fail, type Handlers, onClosed, serve } from "../fidl/bindings/index.ts";
import { type Channel, type Handle, Rights, Status, type Vmo, ZxError } from "../kernel/index.ts";
import type { ServedDirectory } from "./connection.ts";
import { type Answer, NodeConnection, type ServedNode } from "./connection.ts";
import { isEntryName } from "./node.ts";
import { ALL_RIGHTS, has, rightsToMap } from "./rights.ts";
import { Token } from "./tokens.ts";

const VMO_RIGHTS = Rights.TRANSFER | Rights.DUPLICATE | Rights.WAIT | Rights.INSPECT | Rights.MAP | Rights.GET_PROPERTY;

/** A file's contents, which last until `release` even if the file loses its name. Its methods throw `ZxError`. */
export interface OpenFile extends ServedNode {
  readonly size: number;
  read(offset: number, count: number): Uint8Array;
  /** Writes all of `data`, or throws. */
  write(offset: number, data: Uint8Array): void;
  resize(size: number): void;
  sync(): void;
  release(): void;
  /** Only an unnamed temporary file has it. */
  linkInto?(directory: ServedDirectory, name: string): void;
}

/** Takes `file`, and releases it when this connection and its clones have closed. */
export function serveFile(file: OpenFile, channel: Channel, flags: bigint): void {
  new FileConnection(file, channel, flags, { count: 0 });
}

class FileConnection extends NodeConnection implements Handlers<File> {
  protected readonly connection: Connection<File>;
  protected readonly protocolName = File.discoverableName;
  readonly #file: OpenFile;
  readonly #clones: { count: number };
  #position = 0;

  constructor(file: OpenFile, channel: Channel, flags: bigint, clones: { count: number }) {
    super(file, channel, (flags & (ALL_RIGHTS | Flags.FILE_APPEND)) | Flags.PROTOCOL_FILE);
    this.#file = file;
    this.#clones = clones;
    clones.count++;
    this.connection = serve(File, channel, this);
    onClosed(this.connection, () => --clones.count === 0 && file.release());
    if (has(flags, Flags.FLAG_SEND_REPRESENTATION)) this.connection.onRepresentation({ file: this.describe() });
  }

  protected serveClone(channel: Channel, flags: bigint): void {
    new FileConnection(this.#file, channel, flags, this.#clones);
  }

  describe(): { isAppend: boolean } {
    return { isAppend: has(this.flags, Flags.FILE_APPEND) };
  }

  read({ count }: { count: bigint }): Answer<{ data: Uint8Array }> {
    return this.answer("read", () => {
      const data = this.#file.read(this.#position, transferSize(count));
      this.#position += data.length;
      return { data };
    });
  }

  readAt({ count, offset }: { count: bigint; offset: bigint }): Answer<{ data: Uint8Array }> {
    return this.answer("readAt", () => ({ data: this.#file.read(toOffset(offset), transferSize(count)) }));
  }

  write({ data }: { data: Uint8Array }): Answer<{ actualCount: bigint }> {
    return this.answer("write", () => {
      if (has(this.flags, Flags.FILE_APPEND)) this.#position = this.#file.size;
      this.#file.write(this.#position, data);
      this.#position += data.length;
      return { actualCount: BigInt(data.length) };
    });
  }

  writeAt({ data, offset }: { data: Uint8Array; offset: bigint }): Answer<{ actualCount: bigint }> {
    return this.answer("writeAt", () => {
      this.#file.write(toOffset(offset), data);
      return { actualCount: BigInt(data.length) };
    });
  }

  seek({ origin, offset }: { origin: SeekOrigin; offset: bigint }): Answer<{ offsetFromStart: bigint }> {
    return this.answer("seek", () => {
      const base = origin === SeekOrigin.START ? 0 : origin === SeekOrigin.CURRENT ? this.#position : this.#file.size;
      this.#position = toOffset(BigInt(base) + offset);
      return { offsetFromStart: BigInt(this.#position) };
    });
  }

  resize({ length }: { length: bigint }): Answer<void> {
    return this.answer("resize", () => this.#file.resize(toOffset(length)));
  }

  override sync(): Answer<void> {
    return this.answer("sync", () => this.#file.sync());
  }

  /** Always a copy, so memory that later writes would change is refused. */
  getBackingMemory({ flags }: { flags: VmoFlags }): Answer<{ vmo: Vmo }> {
    const isPrivate = (flags & VmoFlags.PRIVATE_CLONE) !== 0;
    if (isPrivate && flags & VmoFlags.SHARED_BUFFER) return fail(Status.INVALID_ARGS);
    if (!has(this.flags, rightsToMap(flags))) return fail(Status.ACCESS_DENIED);
    if (flags & (VmoFlags.SHARED_BUFFER | VmoFlags.EXECUTE) || (flags & VmoFlags.WRITE && !isPrivate))
      return fail(this.notSimulated("File.GetBackingMemory for shared or executable memory"));
    return this.answer("getBackingMemory", () => {
      const { caller } = this.channel;
      const contents = this.#file.read(0, this.#file.size);
      const vmo = caller.wrap(caller.sys.vmoCreate(contents.length, false)) as Vmo;
      vmo.write(0, contents);
      const access = (flags & VmoFlags.READ ? Rights.READ : 0) | (flags & VmoFlags.WRITE ? Rights.WRITE : 0);
      return { vmo: vmo.replace(VMO_RIGHTS | access | (isPrivate ? Rights.SET_PROPERTY : 0)) };
    });
  }

  allocate(): Answer<never> {
    return fail(this.notSimulated("File.Allocate"));
  }

  enableVerity(): Answer<never> {
    return fail(this.notSimulated("File.EnableVerity"));
  }

  linkInto({ dstParentToken, dst }: { dstParentToken: Handle; dst: string }): Answer<void> {
    using token = dstParentToken;
    return this.answer("linkInto", () => {
      if (!isEntryName(dst)) throw new ZxError(Status.INVALID_ARGS);
      if (!this.#file.linkInto) throw new ZxError(this.notSimulated("File.LinkInto for a file that has a name"));
      this.#file.linkInto(Token.redeem(token).directory, dst);
    });
  }
}

function transferSize(count: bigint): number {
  if (count > MAX_TRANSFER_SIZE) throw new ZxError(Status.OUT_OF_RANGE);
  return Number(count);
}

const MAX_OFFSET = 2n ** 52n;

function toOffset(offset: bigint): number {
  if (offset < 0n || offset > MAX_OFFSET) throw new ZxError(Status.OUT_OF_RANGE);
  return Number(offset);
}
