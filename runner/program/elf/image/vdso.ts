// Writes the vDSO of one process. A linker needs every imported name to be there, and each release of Fuchsia adds
// calls, so the exports are made for the program at hand. Each is a jump into the launcher.
import { roundUpToPage } from "../../../kernel/native.ts";
import {
  DynamicTag,
  ElfFile,
  EM_X86_64,
  ET_DYN,
  HEADER_BYTES,
  MAGIC,
  SEGMENT_BYTES,
  SegmentType,
  SYMBOL_BYTES,
} from "./elf-file.ts";

export const VDSO_NAME = "libzircon.so";

const [STUB_BYTES, DYNAMIC_BYTES, BUCKETS] = [16, 7 * 16, 127];
const GLOBAL_FUNCTION = 0x12;

export interface Vdso {
  readonly file: ElfFile;
  /** Where each of `texts` is in it. */
  readonly textOffsets: ReadonlyMap<string, number>;
}

/** `calls` has the number of each call, by its name without `zx_`. `texts` are those that calls return pointers to. */
export function buildVdso(calls: ReadonlyMap<string, number>, texts: readonly string[], callEntry: number): Vdso {
  const symbols = [...calls]
    .flatMap(([call, number]) => [`zx_${call}`, `_zx_${call}`].map((name) => ({ name, number, hash: gnuHash(name) })))
    .sort((a, b) => (a.hash % BUCKETS) - (b.hash % BUCKETS));
  const strings = ["", VDSO_NAME, ...symbols.map(({ name }) => name), ...texts];
  const offsets = new Map<string, number>();
  let stringBytes = 0;
  for (const text of strings) {
    offsets.set(text, stringBytes);
    stringBytes += text.length + 1;
  }

  const dynamic = HEADER_BYTES + 3 * SEGMENT_BYTES;
  const symbolTable = dynamic + DYNAMIC_BYTES;
  const hashTable = symbolTable + SYMBOL_BYTES * (symbols.length + 1);
  const buckets = hashTable + 24;
  const chains = buckets + 4 * BUCKETS;
  const stringTable = chains + 4 * symbols.length;
  const code = roundUpToPage(stringTable + stringBytes);
  const codeBytes = STUB_BYTES * (Math.max(...calls.values()) + 1);

  const image = Buffer.alloc(code + codeBytes);
  const put = (at: number, width: 2 | 4 | 8, ...values: number[]): void => {
    for (const [index, value] of values.entries()) image.writeUIntLE(value, at + width * index, Math.min(width, 4));
  };
  image.write(`${MAGIC}\x02\x01\x01`, "latin1");
  put(16, 2, ET_DYN, EM_X86_64, 1);
  put(32, 8, HEADER_BYTES);
  put(52, 2, HEADER_BYTES, SEGMENT_BYTES, 3);
  const [READABLE, EXECUTABLE] = [4, 5];
  const segments = [
    [SegmentType.LOAD, READABLE, 0, code, 4096],
    [SegmentType.LOAD, EXECUTABLE, code, codeBytes, 4096],
    [SegmentType.DYNAMIC, READABLE, dynamic, DYNAMIC_BYTES, 8],
  ] as const;
  for (const [index, [type, flags, start, size, alignment]] of segments.entries()) {
    put(HEADER_BYTES + SEGMENT_BYTES * index, 4, type, flags);
    put(HEADER_BYTES + SEGMENT_BYTES * index + 8, 8, start, start, start, size, size, alignment);
  }
  const { SONAME, SYMTAB, SYMENT, GNU_HASH, STRTAB, STRSZ } = DynamicTag;
  put(dynamic, 8, SONAME, 1, SYMTAB, symbolTable, SYMENT, SYMBOL_BYTES);
  put(dynamic + 48, 8, GNU_HASH, hashTable, STRTAB, stringTable, STRSZ, stringBytes);
  image.write(strings.join("\0"), stringTable, "latin1");

  // The Bloom filter is one word, which lets every name through.
  put(hashTable, 4, BUCKETS, 1, 1, 0, 0xffffffff, 0xffffffff);
  for (const [index, { name, number, hash }] of symbols.entries()) {
    const sharesBucket = (other: number): boolean => (symbols[other]?.hash ?? Number.NaN) % BUCKETS === hash % BUCKETS;
    if (!sharesBucket(index - 1)) put(buckets + 4 * (hash % BUCKETS), 4, index + 1);
    put(chains + 4 * index, 4, hash - (hash % 2) + (sharesBucket(index + 1) ? 0 : 1));
    const [symbol, stub] = [symbolTable + SYMBOL_BYTES * (index + 1), code + STUB_BYTES * number];
    put(symbol, 4, offsets.get(name) ?? 0, GLOBAL_FUNCTION | (1 << 16));
    put(symbol + 8, 8, stub, STUB_BYTES);
    // mov $number, %eax; mov $callEntry, %r11d; jmp *%r11
    image.set([0xb8, 0, 0, 0, 0, 0x41, 0xbb, 0, 0, 0, 0, 0x41, 0xff, 0xe3], stub);
    put(stub + 1, 4, number);
    put(stub + 7, 4, callEntry);
  }
  const textOffsets = new Map(texts.map((text) => [text, stringTable + (offsets.get(text) ?? 0)]));
  return { file: new ElfFile(VDSO_NAME, image), textOffsets };
}

function gnuHash(name: string): number {
  let hash = 5381;
  for (let index = 0; index < name.length; index++) hash = (Math.imul(hash, 33) + name.charCodeAt(index)) >>> 0;
  return hash;
}
