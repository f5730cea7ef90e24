// Microsoft's minidump format, as Crashpad writes it on Fuchsia. The process is described as x64.
import type { Frame, Module } from "realm-runner";

export interface Snapshot {
  readonly koid: bigint;
  /** In seconds since 1970. */
  readonly time: number;
  readonly modules: readonly Module[];
  readonly threads: readonly { readonly koid: bigint; readonly frames: readonly Frame[] }[];
  readonly exception: { readonly thread: bigint; readonly type: number } | undefined;
}

const Stream = { THREADS: 3, MODULES: 4, MEMORY: 5, EXCEPTION: 6, SYSTEM_INFO: 7, MISC_INFO: 15 } as const;
const HEADER_BYTES = 32;
const ARCHITECTURE_AMD64 = 9;
const PLATFORM_FUCHSIA = 0x8206;
const CONTEXT = { BYTES: 1232, FLAGS: 0x30, CONTROL_AND_INTEGER: 0x10_0003, RSP: 0x98, RBP: 0xa0, RIP: 0xf8 } as const;
const STACKS_BASE = 0x7f00_0000_0000n;
const STACK_SPACING = 0x100_0000n;
const MAX_FRAMES = 4096;

/** Where something was written. */
interface Extent {
  readonly size: number;
  readonly offset: number;
}

/** A field's width in bytes, and its value. */
type Field = readonly [bytes: number, value: number | bigint];

class Writer {
  readonly parts: Buffer[] = [];
  #size = HEADER_BYTES;

  add(bytes: Buffer): Extent {
    const extent = { size: bytes.length, offset: this.#size };
    const padding = Buffer.alloc(-bytes.length & 7);
    this.parts.push(bytes, padding);
    this.#size += bytes.length + padding.length;
    return extent;
  }

  addString(text: string): number {
    const units = Buffer.from(`${text}\0`, "utf16le");
    return this.add(Buffer.concat([pack([4, units.length - 2]), units])).offset;
  }

  addList(items: readonly Buffer[]): Extent {
    return this.add(Buffer.concat([pack([4, items.length]), ...items]));
  }
}

export function minidumpOf({ koid, time, modules, threads, exception }: Snapshot): Uint8Array {
  const out = new Writer();
  const written = threads.map((thread, index) => {
    const base = STACKS_BASE + BigInt(index) * STACK_SPACING;
    const pc = thread.frames[0]?.address ?? 0n;
    const memory: Field[] = [[8, base], ...at(out.add(stackOf(thread.frames, base)))];
    return { koid: thread.koid, pc, memory, context: out.add(contextOf(pc, base)) };
  });
  const threadList = written.map((thread) => pack([4, thread.koid], [20, 0], ...thread.memory, ...at(thread.context)));
  const streams: [type: number, Extent][] = [
    [Stream.SYSTEM_INFO, out.add(systemInfo(out))],
    [Stream.MISC_INFO, out.add(pack([4, 24], [4, 1], [4, koid], [12, 0]))],
    [Stream.THREADS, out.addList(threadList)],
    [Stream.MODULES, out.addList(modules.map((module) => moduleRecord(out, module)))],
    [Stream.MEMORY, out.addList(written.map(({ memory }) => pack(...memory)))],
  ];
  const faulted = written.find((thread) => thread.koid === exception?.thread);
  if (exception && faulted) {
    const record: Field[] = [
      [4, exception.type],
      [12, 0],
      [8, faulted.pc],
      [128, 0],
    ];
    streams.push([Stream.EXCEPTION, out.add(pack([4, faulted.koid], [4, 0], ...record, ...at(faulted.context)))]);
  }
  const directory = out.add(Buffer.concat(streams.map(([type, extent]) => pack([4, type], ...at(extent)))));
  const header = pack([4, 0xa793], [4, streams.length], [4, directory.offset], [4, 0], [4, time], [8, 0]);
  return Buffer.concat([Buffer.from("MDMP"), header, ...out.parts]);
}

function systemInfo(out: Writer): Buffer {
  const description = out.addString("realm-runner, a simulated Fuchsia");
  const processor: Field[] = [
    [2, ARCHITECTURE_AMD64],
    [4, 0],
    [1, 1],
    [1, 0],
  ];
  return Buffer.concat([
    pack(...processor, [12, 0], [4, PLATFORM_FUCHSIA], [4, description], [4, 0]),
    Buffer.from("realm-runner"),
    pack([12, 0]),
  ]);
}

function moduleRecord(out: Writer, { name, buildId, base, size }: Module): Buffer {
  // The CodeView record that holds an ELF build id.
  const id = out.add(Buffer.concat([Buffer.from("LEpB"), Buffer.from(buildId, "hex")]));
  return pack([8, base], [4, size], [8, 0], [4, out.addString(name)], [52, 0], ...at(id), [24, 0]);
}

function contextOf(pc: bigint, stack: bigint): Buffer {
  const context = Buffer.alloc(CONTEXT.BYTES);
  context.writeUInt32LE(CONTEXT.CONTROL_AND_INTEGER, CONTEXT.FLAGS);
  context.writeBigUInt64LE(stack, CONTEXT.RSP);
  context.writeBigUInt64LE(stack, CONTEXT.RBP);
  context.writeBigUInt64LE(pc, CONTEXT.RIP);
  return context;
}

/** A chain of frame pointers and return addresses, which any unwinder can walk. It ends in zeros. */
function stackOf(frames: readonly Frame[], base: bigint): Buffer {
  const callers = frames.slice(1, MAX_FRAMES);
  const links = callers.map(({ address }, index) => pack([8, base + BigInt(index + 1) * 16n], [8, address]));
  return Buffer.concat([...links, pack([16, 0])]);
}

function at({ size, offset }: Extent): Field[] {
  return [
    [4, size],
    [4, offset],
  ];
}

/** Little-endian, and cut to each field's width. */
function pack(...fields: Field[]): Buffer {
  return Buffer.from(
    fields.flatMap(([bytes, value]) =>
      Array.from({ length: bytes }, (_, index) => Number((BigInt(value) >> BigInt(8 * index)) & 0xffn)),
    ),
  );
}
