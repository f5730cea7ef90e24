import { Status, ZxError } from "../kernel/index.ts";
import { FileNode } from "./file.ts";
import type { Attributes } from "./node.ts";
import type { OpenFile } from "./serve-file.ts";

export const MAX_MEMORY_FILE_BYTES = 2 ** 30;

export class MemoryFile extends FileNode implements OpenFile {
  readonly #now: () => bigint;
  /** All zeros past `#size`. */
  #buffer: Uint8Array;
  #size: number;
  #modified: bigint;

  constructor(now: () => bigint, contents: Uint8Array = new Uint8Array()) {
    super();
    this.#now = now;
    this.#buffer = new Uint8Array(contents);
    this.#size = contents.length;
    this.#modified = now();
  }

  get size(): number {
    return this.#size;
  }

  attributes(): Attributes {
    return { size: this.#size, modified: this.#modified };
  }

  setModified(time: bigint): void {
    this.#modified = time;
  }

  read(offset: number, count: number): Uint8Array {
    return this.#buffer.subarray(offset, Math.min(offset + count, this.#size));
  }

  write(offset: number, data: Uint8Array): void {
    if (data.length === 0) return;
    this.resize(Math.max(this.#size, offset + data.length));
    this.#buffer.set(data, offset);
  }

  resize(size: number): void {
    if (size > MAX_MEMORY_FILE_BYTES) throw new ZxError(Status.FILE_BIG);
    if (size < this.#size) this.#buffer = this.#buffer.slice(0, size);
    if (size > this.#buffer.length) {
      const larger = new Uint8Array(Math.min(Math.max(size, this.#buffer.length * 2), MAX_MEMORY_FILE_BYTES));
      larger.set(this.#buffer);
      this.#buffer = larger;
    }
    this.#size = size;
    this.#modified = this.#now();
  }

  sync(): void {}

  release(): void {}

  protected acquire(): OpenFile {
    return this;
  }
}
