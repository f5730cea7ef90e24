import * as fs from "node:fs";
import { DirentType } from "../../generated/fidl/fuchsia.io.ts";
import { Status, ZxError } from "../kernel/index.ts";
import { FileNode } from "./file.ts";
import type { Attributes } from "./node.ts";
import type { OpenFile } from "./serve-file.ts";

const { O_RDONLY, O_RDWR, O_NOFOLLOW, O_NONBLOCK } = fs.constants;

export class HostFile extends FileNode {
  readonly #path: string;
  readonly #openFiles: Set<OpenFile>;

  /** `path` has no symbolic link in it. The file is in `openFiles` while it is open. */
  constructor(path: string, openFiles: Set<OpenFile>) {
    super();
    this.#path = path;
    this.#openFiles = openFiles;
  }

  attributes(): Attributes {
    return onHost(() => attributesOf(fs.lstatSync(this.#path, { bigint: true })));
  }

  protected acquire(isWritable: boolean): OpenFile {
    const fd = onHost(() => fs.openSync(this.#path, (isWritable ? O_RDWR : O_RDONLY) | O_NOFOLLOW | O_NONBLOCK));
    return new Descriptor(fd, this.#openFiles);
  }
}

class Descriptor implements OpenFile {
  readonly type = DirentType.FILE;
  readonly #fd: number;
  readonly #openFiles: Set<OpenFile>;

  constructor(fd: number, openFiles: Set<OpenFile>) {
    this.#fd = fd;
    this.#openFiles = openFiles.add(this);
  }

  get size(): number {
    return this.#use((fd) => fs.fstatSync(fd).size);
  }

  attributes(): Attributes {
    return this.#use((fd) => attributesOf(fs.fstatSync(fd, { bigint: true })));
  }

  setModified(time: bigint): void {
    this.#use((fd) => fs.futimesSync(fd, toSeconds(time), toSeconds(time)));
  }

  read(offset: number, count: number): Uint8Array {
    const buffer = new Uint8Array(count);
    return this.#use((fd) => buffer.subarray(0, fs.readSync(fd, buffer, 0, count, offset)));
  }

  write(offset: number, data: Uint8Array): void {
    const { size } = this;
    this.#use((fd) => {
      try {
        for (let done = 0; done < data.length; )
          done += fs.writeSync(fd, data, done, data.length - done, offset + done);
      } catch (error) {
        // Undo a partial write, which a full disk can cause.
        fs.ftruncateSync(fd, size);
        throw error;
      }
    });
  }

  resize(size: number): void {
    this.#use((fd) => fs.ftruncateSync(fd, size));
  }

  sync(): void {
    this.#use(fs.fsyncSync);
  }

  release(): void {
    if (this.#openFiles.delete(this)) fs.closeSync(this.#fd);
  }

  #use<T>(calls: (fd: number) => T): T {
    // The host reuses descriptor numbers, so a closed one must never be used again.
    if (!this.#openFiles.has(this)) throw new ZxError(Status.BAD_HANDLE);
    return onHost(() => calls(this.#fd));
  }
}

export function attributesOf(stats: fs.BigIntStats): Attributes {
  const modified = stats.mtimeNs < 0n ? 0n : stats.mtimeNs;
  return stats.isFile() ? { size: Number(stats.size), modified } : { modified };
}

export function toSeconds(nanoseconds: bigint): number {
  return Number(nanoseconds) / 1e9;
}

const STATUSES: Readonly<Record<string, number>> = {
  EACCES: Status.ACCESS_DENIED,
  EDQUOT: Status.NO_SPACE,
  EEXIST: Status.ALREADY_EXISTS,
  EFBIG: Status.FILE_BIG,
  EINVAL: Status.INVALID_ARGS,
  EISDIR: Status.NOT_FILE,
  ELOOP: Status.ACCESS_DENIED,
  EMFILE: Status.NO_RESOURCES,
  ENAMETOOLONG: Status.BAD_PATH,
  ENOENT: Status.NOT_FOUND,
  ENOSPC: Status.NO_SPACE,
  ENOTDIR: Status.NOT_DIR,
  ENOTEMPTY: Status.NOT_EMPTY,
  EPERM: Status.ACCESS_DENIED,
  EROFS: Status.ACCESS_DENIED,
  EXDEV: Status.NOT_SUPPORTED,
};

/** Makes calls on the host's file system, and throws their failure as `ZxError`. */
export function onHost<T>(calls: () => T): T {
  try {
    return calls();
  } catch (error) {
    const { code, syscall, message } = error as NodeJS.ErrnoException;
    if (code === undefined || syscall === undefined) throw error;
    throw new ZxError(STATUSES[code] ?? Status.IO, message);
  }
}
