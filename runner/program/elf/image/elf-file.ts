// Reads what the runner needs of an ELF file: its segments, its linker, its libraries and its symbols.
import { closeSync, fstatSync, openSync, readFileSync, readSync } from "node:fs";
import { Permissions } from "../../../kernel/native.ts";
import { displayPath, UserError } from "../../../source/index.ts";

export const SegmentType = {
  LOAD: 1,
  DYNAMIC: 2,
  INTERP: 3,
  NOTE: 4,
  GNU_EH_FRAME: 0x6474e550,
  GNU_STACK: 0x6474e551,
} as const;

export const DynamicTag = {
  NEEDED: 1,
  HASH: 4,
  STRTAB: 5,
  SYMTAB: 6,
  STRSZ: 10,
  SYMENT: 11,
  SONAME: 14,
  GNU_HASH: 0x6ffffef5,
} as const;

export const [HEADER_BYTES, SEGMENT_BYTES, SYMBOL_BYTES] = [64, 56, 24];
export const [ET_DYN, EM_X86_64] = [3, 62];
export const MAGIC = "\x7fELF";

const MACHINES: Readonly<Record<number, string>> = { 3: "32-bit x86", 40: "32-bit Arm", 183: "arm64", 243: "RISC-V" };
const [NOTE_ABI_TAG, NOTE_BUILD_ID] = [1, 3];
const [SECTION_SYMTAB, SYMBOL_FUNCTION] = [2, 2];
const REBUILD = "build it for x86_64-unknown-fuchsia, such as with `fx set core.x64` or `--config=fuchsia_x64`";

export interface Segment {
  readonly type: number;
  readonly permissions: number;
  readonly offset: number;
  readonly address: number;
  readonly fileSize: number;
  readonly size: number;
}

export interface ElfSymbol {
  readonly name: string;
  readonly address: number;
  readonly size: number;
  readonly isDefined: boolean;
  readonly isFunction: boolean;
}

export class ElfFile {
  readonly path: string;
  /** As far as its last segment. Debug information, which may be many times that, is left in the file. */
  readonly bytes: Buffer;
  readonly segments: readonly Segment[];
  readonly entry: number;
  readonly interpreter: string | undefined;
  readonly soname: string | undefined;
  readonly needed: readonly string[];
  /** Those of its dynamic symbols, imported or defined, that are named as system calls are. */
  readonly zirconSymbols: readonly ElfSymbol[];
  /** In lower-case hex. Empty if it has none. */
  readonly buildId: string;

  /** Throws `UserError` unless it is a whole x86-64 Fuchsia executable or library. */
  static read(path: string): ElfFile {
    let descriptor: number | undefined;
    try {
      descriptor = openSync(path, "r");
      return new ElfFile(path, loadedPartOf(path, descriptor));
    } catch (error) {
      if (error instanceof UserError) throw error;
      const { code } = error as NodeJS.ErrnoException;
      if (error instanceof RangeError) throw refusal(path, "is a damaged ELF file: build it again");
      throw refusal(
        path,
        code === "ENOENT" ? "does not exist: build it, or correct the path" : `cannot be read (${code})`,
      );
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }

  constructor(path: string, bytes: Buffer) {
    this.path = path;
    this.bytes = bytes;
    this.segments = segmentsIn(bytes);
    this.entry = wordAt(bytes, 24);
    const interpreter = this.segmentOf(SegmentType.INTERP);
    this.interpreter = interpreter && stringAt(bytes, interpreter.offset);
    this.soname = this.#strings(DynamicTag.SONAME)[0];
    this.needed = this.#strings(DynamicTag.NEEDED);
    this.zirconSymbols = this.#dynamicSymbols(/^_?zx_/);
    this.buildId = this.#note(NOTE_BUILD_ID)?.toString("hex") ?? "";
    const isForLinux =
      this.interpreter?.startsWith("/") || this.needed.includes("libc.so.6") || this.#note(NOTE_ABI_TAG);
    if (isForLinux) throw refusal(path, `is built for Linux, not Fuchsia: ${REBUILD}`);
    if (bytes.readUInt16LE(16) !== ET_DYN || this.loads.length === 0)
      throw refusal(path, `is not a position-independent executable, as every Fuchsia one is: ${REBUILD}`);
  }

  get loads(): Segment[] {
    return this.segments.filter(({ type }) => type === SegmentType.LOAD);
  }

  /** How many addresses it takes. */
  get span(): number {
    return Math.max(...this.loads.map(({ address, size }) => address + size));
  }

  segmentOf(type: number): Segment | undefined {
    return this.segments.find((segment) => segment.type === type);
  }

  /** Where an address is in the file. Throws `RangeError` if it is in no segment. */
  offsetOf(address: number): number {
    const load = this.loads.find((each) => each.address <= address && address < each.address + each.fileSize);
    if (!load) throw new RangeError(`no segment has the address ${address}`);
    return address - load.address + load.offset;
  }

  /** From the symbol table of `path`, which may be a copy that is not stripped. Failing that, its exports. */
  functions(path = this.path): ElfSymbol[] {
    const file = readFileSync(path);
    const section = (index: number): Buffer => file.subarray(wordAt(file, 40) + 64 * index);
    const sections = Array.from({ length: file.readUInt16LE(60) }, (_, index) => section(index));
    const table = sections.find((header) => header.readUInt32LE(4) === SECTION_SYMTAB);
    const symbols = table
      ? symbolsIn(
          file,
          wordAt(table, 24),
          wordAt(table, 32) / SYMBOL_BYTES,
          wordAt(section(table.readUInt32LE(40)), 24),
        )
      : this.#dynamicSymbols();
    return symbols.filter(({ isFunction, isDefined }) => isFunction && isDefined);
  }

  #dynamic(tag: number): number[] {
    const { offset = 0, fileSize = 0 } = this.segmentOf(SegmentType.DYNAMIC) ?? {};
    const values = [];
    for (let at = offset; at < offset + fileSize && wordAt(this.bytes, at) !== 0; at += 16)
      if (wordAt(this.bytes, at) === tag) values.push(wordAt(this.bytes, at + 8));
    return values;
  }

  #table(tag: number): number | undefined {
    return this.#dynamic(tag).map((address) => this.offsetOf(address))[0];
  }

  #strings(tag: number): string[] {
    return this.#dynamic(tag).map((at) => stringAt(this.bytes, (this.#table(DynamicTag.STRTAB) ?? 0) + at));
  }

  #dynamicSymbols(pattern?: RegExp): ElfSymbol[] {
    const [table, strings] = [this.#table(DynamicTag.SYMTAB), this.#table(DynamicTag.STRTAB)];
    if (table === undefined || strings === undefined) return [];
    return symbolsIn(this.bytes, table, this.#dynamicSymbolCount(table, strings), strings, pattern);
  }

  /** Only a hash table says how many there are. */
  #dynamicSymbolCount(table: number, strings: number): number {
    const [hash, gnuHash] = [this.#table(DynamicTag.HASH), this.#table(DynamicTag.GNU_HASH)];
    const word = (at: number): number => this.bytes.readUInt32LE(at);
    if (hash !== undefined) return word(hash + 4);
    if (gnuHash === undefined) return 0;
    const [first, buckets] = [word(gnuHash + 4), gnuHash + 16 + 8 * word(gnuHash + 8)];
    const chains = buckets + 4 * word(gnuHash);
    let last = 0;
    for (let at = buckets; at < chains; at += 4) last = Math.max(last, word(at));
    // For a file that exports nothing, GNU's linker does not count the imports. It puts the strings right after them.
    if (last < first) return first > 1 ? first : Math.floor((strings - table) / SYMBOL_BYTES);
    while (!(word(chains + 4 * (last - first)) & 1)) last++;
    return last + 1;
  }

  #note(type: number): Buffer | undefined {
    const { bytes } = this;
    const padded = (size: number): number => Math.ceil(size / 4) * 4;
    for (const { offset, fileSize } of this.segments.filter((segment) => segment.type === SegmentType.NOTE)) {
      for (let at = offset; at + 12 <= offset + fileSize; ) {
        const [start, size] = [at + 12 + padded(bytes.readUInt32LE(at)), bytes.readUInt32LE(at + 4)];
        if (bytes.readUInt32LE(at + 8) === type && stringAt(bytes, at + 12) === "GNU")
          return bytes.subarray(start, start + size);
        at = start + padded(size);
      }
    }
    return undefined;
  }
}

function loadedPartOf(path: string, descriptor: number): Buffer {
  const { size } = fstatSync(descriptor);
  const upTo = (end: number): Buffer => {
    if (end > size) throw refusal(path, `is cut short, at ${size} bytes of at least ${end}: build or copy it again`);
    const bytes = Buffer.allocUnsafe(end);
    readSync(descriptor, bytes, 0, end, 0);
    return bytes;
  };
  if (!MAGIC.startsWith(upTo(Math.min(size, MAGIC.length)).toString("latin1")))
    throw refusal(path, "is not an ELF file: name the executable that the build links");
  const header = upTo(HEADER_BYTES);
  const machine = header.readUInt16LE(18);
  if (machine !== EM_X86_64)
    throw refusal(
      path,
      `is built for ${MACHINES[machine] ?? `machine ${machine}`}, and only x86-64 runs here: ${REBUILD}`,
    );
  const tableEnd = wordAt(header, 32) + SEGMENT_BYTES * header.readUInt16LE(56);
  const ends = segmentsIn(upTo(Math.max(HEADER_BYTES, tableEnd))).map(({ offset, fileSize }) => offset + fileSize);
  return upTo(Math.max(HEADER_BYTES, tableEnd, ...ends));
}

function segmentsIn(bytes: Buffer): Segment[] {
  return Array.from({ length: bytes.readUInt16LE(56) }, (_, index) => {
    const at = wordAt(bytes, 32) + SEGMENT_BYTES * index;
    const flags = bytes.readUInt32LE(at + 4);
    // ELF has the bits in the opposite order. Linux has no memory that can be run and not read.
    const permissions = Permissions.READ | (flags & Permissions.WRITE) | (flags & 1 ? Permissions.EXECUTE : 0);
    const [offset, address] = [wordAt(bytes, at + 8), wordAt(bytes, at + 16)];
    const [fileSize, size] = [wordAt(bytes, at + 32), wordAt(bytes, at + 40)];
    return { type: bytes.readUInt32LE(at), permissions, offset, address, fileSize, size };
  });
}

function symbolsIn(bytes: Buffer, table: number, count: number, strings: number, pattern?: RegExp): ElfSymbol[] {
  const symbols: ElfSymbol[] = [];
  for (let at = table; at < table + count * SYMBOL_BYTES; at += SYMBOL_BYTES) {
    const name = stringAt(bytes, strings + bytes.readUInt32LE(at));
    if (pattern?.test(name) === false) continue;
    const [isFunction, isDefined] = [
      (bytes.readUInt8(at + 4) & 0xf) === SYMBOL_FUNCTION,
      bytes.readUInt16LE(at + 6) !== 0,
    ];
    symbols.push({ name, address: wordAt(bytes, at + 8), size: wordAt(bytes, at + 16), isFunction, isDefined });
  }
  return symbols;
}

const wordAt = (bytes: Buffer, at: number): number => bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * 2 ** 32;
const stringAt = (bytes: Buffer, at: number): string => bytes.toString("latin1", at, bytes.indexOf(0, at));
const refusal = (path: string, fault: string): UserError => new UserError(`${displayPath(path)} ${fault}`);
