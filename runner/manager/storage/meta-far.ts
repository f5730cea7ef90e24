// A built package's `meta.far`, which is the `meta` directory of its `/pkg` as a Fuchsia archive.
import { readFileSync } from "node:fs";
import type { FileTree } from "../../io/index.ts";
import { Status, ZxError } from "../../kernel/index.ts";
import { displayPath } from "../../source/index.ts";

const MAGIC = 0x11c5abad480bbfc8n;
const [HEADER_BYTES, INDEX_ENTRY_BYTES, DIRECTORY_ENTRY_BYTES] = [16, 24, 32];

/** What is under `meta/` in the archive. Throws `ZxError`. */
export function readMetaFar(path: string): FileTree {
  try {
    const meta: Record<string, unknown> = Object.create(null);
    for (const [name, contents] of filesIn(readFileSync(path))) {
      const [top, ...folders] = name.split("/");
      const last = folders.pop();
      if (top !== "meta" || last === undefined) continue;
      let folder = meta;
      for (const each of folders) folder = folder[each] ??= Object.create(null);
      folder[last] = contents;
    }
    return meta as FileTree;
  } catch (error) {
    throw new ZxError(Status.IO, `cannot read the package's ${displayPath(path)}: ${(error as Error).message}`);
  }
}

function* filesIn(archive: Buffer): Generator<[name: string, contents: Uint8Array]> {
  if (archive.length < HEADER_BYTES || archive.readBigUInt64LE(0) !== MAGIC) throw new Error("it is not an archive");
  /** The part of the archive whose offset and length are at `at` in `table`. */
  const partAt = (table: Buffer, at: number): Buffer => {
    const [start, length] = [Number(table.readBigUInt64LE(at)), Number(table.readBigUInt64LE(at + 8))];
    if (start + length > archive.length) throw new Error("it is cut short");
    return archive.subarray(start, start + length);
  };
  const chunks = new Map<string, Buffer>();
  for (let at = HEADER_BYTES; at < HEADER_BYTES + Number(archive.readBigUInt64LE(8)); at += INDEX_ENTRY_BYTES)
    chunks.set(archive.toString("latin1", at, at + 8), partAt(archive, at + 8));
  const [directory, names] = [chunks.get("DIR-----"), chunks.get("DIRNAMES")];
  for (let at = 0; directory && names && at < directory.length; at += DIRECTORY_ENTRY_BYTES) {
    const start = directory.readUInt32LE(at);
    yield [names.toString("utf8", start, start + directory.readUInt16LE(at + 4)), partAt(directory, at + 8)];
  }
}
