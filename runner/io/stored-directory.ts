import { DirentType, Flags } from "../../generated/fidl/fuchsia.io.ts";
import { Status, ZxError } from "../kernel/index.ts";
import type { ServedDirectory } from "./connection.ts";
import { alreadyExists, DirectoryNode } from "./directory.ts";
import { MemoryFile } from "./memory-file.ts";
import type { OpenRequest } from "./node.ts";
import { has } from "./rights.ts";

/** A directory of files and directories that its clients can change. */
export abstract class StoredDirectory extends DirectoryNode {
  protected abstract now(): bigint;

  /** The directory of this name, never by way of a symbolic link. */
  abstract subdirectory(name: string): StoredDirectory | undefined;
  /** Removes an entry, if there is one, with all that is in it. */
  abstract removeTree(name: string): void;

  /** The directory at `path`, made if it is missing. */
  ensure(path: readonly string[]): StoredDirectory {
    const step = (parent: StoredDirectory, name: string): StoredDirectory =>
      parent.subdirectory(name) ?? (parent.create(name, DirentType.DIRECTORY) as StoredDirectory);
    return path.reduce(step, this);
  }

  protected override get isMutable(): boolean {
    return true;
  }

  protected override openTemporary({ flags, object }: OpenRequest): void {
    if (!has(flags, Flags.PROTOCOL_FILE)) throw new ZxError(Status.NOT_SUPPORTED, "only a file can be temporary");
    new TemporaryFile(() => this.now(), flags).open({ path: [], flags, object });
  }
}

/** An unnamed temporary file. It is always kept in memory, so that an unfinished write leaves nothing on disk. */
class TemporaryFile extends MemoryFile {
  readonly #replaces: boolean;
  #isLinkable: boolean;

  constructor(now: () => bigint, flags: bigint) {
    super(now);
    this.#replaces = has(flags, Flags.FILE_TRUNCATE);
    this.#isLinkable = !has(flags, Flags.FLAG_MUST_CREATE);
  }

  override write(offset: number, data: Uint8Array): void {
    try {
      super.write(offset, data);
    } catch (error) {
      // The client may have sent `LinkInto` already, and a partly written file must not replace a complete one.
      this.#isLinkable = false;
      throw error;
    }
  }

  linkInto(directory: ServedDirectory, name: string): void {
    if (!this.#isLinkable) throw new ZxError(Status.NOT_FOUND);
    if (!this.#replaces && directory.lookup(name)) throw alreadyExists();
    directory.put(name, this.read(0, this.size));
    this.#isLinkable = false;
  }
}
