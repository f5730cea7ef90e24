import { constants } from "node:fs";
import { Limits, type Scheduler, Status, ZxError } from "../../../kernel/index.ts";
import {
  type AddressSpaceHost,
  createPages,
  type HeapMemory,
  type Mapping,
  type Pages,
  type Range,
  type VmoObject,
} from "../../../kernel/native.ts";
import { FileMemory } from "./file-memory.ts";
import { type HostProcess, Linux } from "./host-process.ts";

const MAP_SHARED_FIXED = 0x11;
const FALLOC_PUNCH_HOLE = 0x3;
const COPY_BYTES = 2 ** 20;

/** For each kernel, the files that a JavaScript program has mapped. */
const filesWithCopies = new WeakMap<Scheduler, Set<FileMemory>>();

/** The memory of a host process. Each VMO is a file that the manager has open, and each mapping a shared one of it. */
export class HostMemory implements AddressSpaceHost {
  readonly #host: HostProcess;
  readonly #withCopies: Set<FileMemory>;
  /** The one file that the host process has open. A VMO is mostly mapped just after it is made. */
  #open: { readonly file: FileMemory; readonly descriptor: number } | undefined;

  constructor(host: HostProcess, scheduler: Scheduler) {
    this.#host = host;
    this.#withCopies = filesWithCopies.get(scheduler) ?? new Set();
    filesWithCopies.set(scheduler, this.#withCopies);
  }

  /** `bytes` are what they start with. */
  createPages(size: number, isResizable: boolean, bytes?: Uint8Array): Pages {
    return createPages(size, isResizable, (rounded) =>
      this.#createFile(rounded, (file) => bytes && file.writeSparse(0, bytes)),
    );
  }

  /** New pages that start as a copy of part of a VMO. What is beyond its end is zero. */
  copyPages(vmo: VmoObject, offset: number, size: number, isResizable: boolean): Pages {
    return createPages(size, isResizable, (rounded) => {
      const length = Math.min(rounded, vmo.size - offset);
      if (length > Limits.VMO_BYTES) throw new ZxError(Status.NO_MEMORY, "a snapshot is a copy, and this is too large");
      return this.#createFile(rounded, (file) => {
        for (let at = 0; at < length; at += COPY_BYTES)
          file.writeSparse(at, vmo.read(offset + at, Math.min(COPY_BYTES, length - at)));
      });
    });
  }

  /** Also gives the whole pages in the range back to the host. */
  zero(vmo: VmoObject, offset: number, length: number): void {
    const start = vmo.locate(offset, length);
    if (length === 0) return;
    const file = this.#fileOf(vmo.pages);
    file.merge();
    this.#host.call(Linux.FALLOCATE, this.#descriptorOf(file), FALLOC_PUNCH_HOLE, start, length);
  }

  /** Call it whenever a native thread stops or goes on: that is when JavaScript's mappings are brought up to date. */
  mergeCopies(): void {
    if (this.#withCopies.size > 0) for (const file of this.#withCopies) file.merge();
  }

  map({ base, size, vmo, vmoOffset, permissions }: Mapping): void {
    const descriptor = this.#descriptorOf(this.#fileOf(vmo.pages));
    // Linux faults beyond the end of a file, as Zircon does beyond a VMO's. But a slice may end before its file.
    const length = vmo.slice ? Math.min(size, vmo.slice.size - vmoOffset) : size;
    const offset = (vmo.slice?.offset ?? 0) + vmoOffset;
    if (length < size) this.unmap({ base, size });
    if (length > 0) this.#host.call(Linux.MMAP, base, length, permissions, MAP_SHARED_FIXED, descriptor, offset);
  }

  unmap({ base, size }: Range): void {
    this.#host.call(Linux.MUNMAP, base, size);
  }

  protect({ base, size }: Range, permissions: number): void {
    this.#host.call(Linux.MPROTECT, base, size, permissions);
  }

  #fileOf(pages: Pages): FileMemory {
    if (pages.memory instanceof FileMemory) return pages.memory;
    const file = this.#createFile(pages.size, (created) => created.takeOver(pages.memory as HeapMemory));
    pages.memory = file;
    return file;
  }

  #createFile(size: number, fill: (file: FileMemory) => void): FileMemory {
    this.#closeOpenFile();
    const descriptor = this.#host.call(Linux.MEMFD_CREATE, "vmo", 0);
    const file = new FileMemory(this.#host.open(descriptor, constants.O_RDWR), this.#withCopies);
    this.#open = { file, descriptor };
    try {
      file.resize(size);
      fill(file);
      return file;
    } catch (error) {
      file.close();
      throw error;
    }
  }

  #descriptorOf(file: FileMemory): number {
    if (this.#open?.file === file) return this.#open.descriptor;
    this.#closeOpenFile();
    const descriptor = this.#host.call(Linux.OPEN, `/proc/${process.pid}/fd/${file.descriptor}`, constants.O_RDWR);
    this.#open = { file, descriptor };
    return descriptor;
  }

  #closeOpenFile(): void {
    if (this.#open) this.#host.call(Linux.CLOSE, this.#open.descriptor);
    this.#open = undefined;
  }
}
