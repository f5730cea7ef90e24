// Turns the bytes of an Inspect VMO, of version 1 or 2, into a tree. A fault loses only what depends on it.
import { withCommas } from "../../../source/index.ts";
import { BadBlock, type Block, Blocks } from "./blocks.ts";
import { BlockType, INDEX_BYTES, MAGIC, Offset, VERSION } from "./format.ts";
import { emptyNode, type Hierarchy, type Property } from "./hierarchy.ts";

/** A lazy node: `content` names another tree, whose root goes under `parent`. */
export interface Link {
  readonly parent: Hierarchy;
  /** Of `parent`. */
  readonly depth: number;
  readonly name: string;
  readonly content: string;
  /** Whether what is in that root goes straight into `parent`. */
  readonly isInline: boolean;
}

export const MAX_DEPTH = 256;
const MAX_VALUES = 1_000_000;
/** Strings are shared, so a small VMO can stand for far more text than it holds. */
const MAX_CONTENT = 64 * 2 ** 20;
const SHOWN_ERRORS = 10;

const { NODE, INT, UINT, DOUBLE, BUFFER, ARRAY, LINK, BOOL, TOMBSTONE, STRING_REFERENCE } = BlockType;
const VALUE_TYPES: ReadonlySet<number> = new Set([NODE, INT, UINT, DOUBLE, BUFFER, ARRAY, LINK, BOOL]);

/** The errors and the limits of reading one tree, with all that its links lead to. */
export class Reading {
  readonly #errors: string[] = [];
  #errorCount = 0;
  #values = 0;
  #content = 0;

  get errors(): string[] {
    const more = this.#errorCount - this.#errors.length;
    return more > 0 ? [...this.#errors, `and ${withCommas(more)} more errors`] : [...this.#errors];
  }

  get isOverLimit(): boolean {
    return this.#values > MAX_VALUES || this.#content > MAX_CONTENT;
  }

  report(error: string): void {
    if (++this.#errorCount <= SHOWN_ERRORS) this.#errors.push(error);
  }

  /** Counts one more value, of this size. Returns false if it is past the limits. */
  admit(size: number): boolean {
    if (this.isOverLimit) return false;
    this.#values++;
    this.#content += size;
    if (!this.isOverLimit) return true;
    this.#errors.push(`the rest is left out: a tree is read up to ${withCommas(MAX_VALUES)} values and 64 MiB of text`);
    return false;
  }
}

/** How many bytes the header says are in use, if it does. */
export function sizeInUse(header: Buffer): number | undefined {
  const hasSize = header.length >= 2 * INDEX_BYTES && (header.readUInt8(0) & 0xf) > 0;
  return (hasSize && header.readUInt32LE(Offset.SIZE)) || undefined;
}

/** Undefined if the bytes are not an Inspect VMO at all. `depth` is that of its root, in the whole tree. */
export function readVmo(bytes: Buffer, reading: Reading, depth = 0): { root: Hierarchy; links: Link[] } | undefined {
  const fault = faultInHeader(bytes);
  if (fault) return void reading.report(fault);
  if (bytes.readUInt8(Offset.GENERATION) & 1)
    reading.report("the VMO was in the middle of a write, so what it shows may not be consistent");
  const size = sizeInUse(bytes) ?? 0;
  if (size > bytes.length)
    reading.report(`the VMO is cut short: it has ${withCommas(bytes.length)} of its ${withCommas(size)} bytes`);

  const blocks = new Blocks(bytes);
  const { byParent, tombstones } = scan(blocks, bytes.length, reading);
  const take = (parent: number): number[] => {
    const indexes = byParent.get(parent) ?? [];
    byParent.delete(parent);
    return indexes;
  };
  const links: Link[] = [];
  const fill = (parent: Hierarchy, parentIndex: number, depth: number): void => {
    for (const index of take(parentIndex)) {
      const value = attempt(reading, `the value in block ${index} cannot be read: `, () =>
        valueIn(blocks, blocks.at(index)),
      );
      if (!value) continue;
      if (!reading.admit(sizeOf(value))) return;
      if ("content" in value) links.push({ ...value, parent, depth });
      else if ("value" in value) parent.properties.push(value);
      else if (depth >= MAX_DEPTH) reading.report(`nodes are nested more than ${MAX_DEPTH} deep`);
      else {
        parent.children.push(value);
        fill(value, index, depth + 1);
      }
    }
  };
  const root = emptyNode("root");
  fill(root, 0, depth);

  // What is under a node that has been deleted is no part of the tree, and no error. The loop sees what it adds.
  for (const index of tombstones) for (const child of take(index)) tombstones.push(child);
  const strays = [...byParent.values()].reduce((sum, { length }) => sum + length, 0);
  if (strays > 0 && !reading.isOverLimit) reading.report(`values that no node leads to are left out (${strays})`);
  return { root, links };
}

function faultInHeader(bytes: Buffer): string | undefined {
  if (bytes.length < INDEX_BYTES || bytes.readUInt32LE(Offset.MAGIC) !== MAGIC)
    return 'this is not an Inspect VMO: it does not start with a header that says "INSP"';
  const version = bytes.readUInt16LE(Offset.VERSION);
  if (bytes.readUInt8(Offset.TYPE) === BlockType.HEADER && version >= 1 && version <= VERSION) return undefined;
  return `the VMO is not of version 1 or ${VERSION} of the Inspect format: its header is ${bytes.toString("hex", 0, 4)}`;
}

/** The indexes of the values, by that of their parent. */
function scan(
  blocks: Blocks,
  size: number,
  reading: Reading,
): { byParent: Map<number, number[]>; tombstones: number[] } {
  const byParent = new Map<number, number[]>();
  const tombstones: number[] = [];
  for (let index = 0; index * INDEX_BYTES < size; ) {
    const block = attempt(reading, "", () => blocks.at(index));
    // After a block of unknown size, the next may start anywhere.
    index += block ? block.bytes.length / INDEX_BYTES : 1;
    if (!block) continue;
    if (block.type === TOMBSTONE) tombstones.push(block.index);
    if (block.type > STRING_REFERENCE) reading.report(`block ${block.index} has the unknown type ${block.type}`);
    if (!VALUE_TYPES.has(block.type)) continue;
    const parent = block.bytes.readUIntLE(Offset.FIRST, 3);
    if (byParent.get(parent)?.push(block.index) === undefined) byParent.set(parent, [block.index]);
  }
  return { byParent, tombstones };
}

type Value = Hierarchy | Property | Omit<Link, "parent" | "depth">;

function valueIn(blocks: Blocks, block: Block): Value {
  const name = blocks.nameOf(block);
  if (block.type === NODE) return emptyNode(name);
  return { name, ...(block.type === LINK ? blocks.linkOf(block) : blocks.propertyOf(block)) };
}

function sizeOf(read: Value): number {
  const value = "value" in read ? read.value : "";
  const parts = Array.isArray(value) ? value : [value];
  return parts.reduce((sum, part) => sum + (part.length ?? part.counts?.length ?? 1), read.name.length);
}

function attempt<T>(reading: Reading, context: string, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof BadBlock)) throw error;
    return void reading.report(context + error.reason);
  }
}
