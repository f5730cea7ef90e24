import { Status, ZxError } from "../../../kernel/index.ts";
import { Permissions, type VmarObject, type VmoMemory } from "../../../kernel/native.ts";

/** It divides a page, so all of one has the same permissions. */
const BLOCK_BYTES = 512;

export type Read = (address: number, length: number) => Buffer;

/**
 * A program's memory, as a system call sees it. All of it is in VMOs, so the kernel's own record of the mappings finds
 * each byte and checks each pointer. A bad one throws `INVALID_ARGS`.
 */
export class UserMemory {
  readonly #root: VmarObject;
  readonly #granted: number;
  readonly #word = Buffer.alloc(8);

  /** A debugger ignores permissions. */
  constructor(root: VmarObject, { ignoresPermissions = false } = {}) {
    this.#root = root;
    this.#granted = ignoresPermissions ? Permissions.ALL : 0;
  }

  /** The caller has checked that `length` is not too much to hold. */
  read(address: number, length: number): Buffer {
    return this.readInto(address, Buffer.allocUnsafe(length));
  }

  /** For a call that reads several small things. They are mostly neighbours, and one host call gets them. */
  reader(): Read {
    const blocks = new Map<number, Buffer>();
    return (address, length) => {
      const at = address % BLOCK_BYTES;
      if (length === 0 || at + length > BLOCK_BYTES) return this.read(address, length);
      const block = blocks.get(address - at) ?? this.read(address - at, BLOCK_BYTES);
      blocks.set(address - at, block);
      return block.subarray(at, at + length);
    };
  }

  readInto(address: number, into: Buffer): Buffer {
    this.#each(address, into, Permissions.READ, (memory, offset, part) => memory.read(offset, part));
    return into;
  }

  write(address: number, bytes: Uint8Array): void {
    this.#each(address, bytes, Permissions.WRITE, (memory, offset, part) => memory.write(offset, part));
  }

  /** Throws as `write` would. */
  requireWritable(address: number, bytes: Uint8Array): void {
    this.#each(address, bytes, Permissions.WRITE, () => {});
  }

  readU32(address: number): number {
    return this.readInto(address, this.#word.subarray(0, 4)).readUInt32LE();
  }

  readU64(address: number): bigint {
    return this.readInto(address, this.#word).readBigUInt64LE();
  }

  writeU32(address: number, value: number): void {
    this.#word.writeUInt32LE(value >>> 0);
    this.write(address, this.#word.subarray(0, 4));
  }

  writeU64(address: number, value: bigint | number): void {
    this.#word.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)));
    this.write(address, this.#word);
  }

  #each(
    address: number,
    bytes: Uint8Array,
    permission: number,
    copy: (memory: VmoMemory, offset: number, part: Uint8Array) => void,
  ): void {
    for (let done = 0; done < bytes.length; ) {
      const at = address + done;
      const mapping = this.#root.mappingAt(at);
      if (!mapping || !((mapping.permissions | this.#granted) & permission)) throw badPointer();
      const { vmo, base, size, vmoOffset } = mapping;
      const offset = vmoOffset + at - base;
      const length = Math.min(bytes.length - done, base + size - at, vmo.size - offset);
      if (length <= 0) throw badPointer();
      copy(
        vmo.pages.memory,
        vmo.locate(offset, length),
        length < bytes.length ? bytes.subarray(done, done + length) : bytes,
      );
      done += length;
    }
  }
}

const badPointer = (): ZxError => new ZxError(Status.INVALID_ARGS, "a pointer is bad");
