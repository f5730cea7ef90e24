// The two byte formats of `fuchsia.io` that are not FIDL: a listing's entries, and a watcher's events.
import { type DirentType, INO_UNKNOWN, type WatchEvent } from "../../generated/fidl/fuchsia.io.ts";

export interface Entry {
  readonly name: string;
  readonly type: DirentType;
}

export interface Change {
  readonly event: WatchEvent;
  readonly name: string;
}

const INODE_BYTES = 8;

export function encodeEntry({ name, type }: Entry): Buffer {
  const header = Buffer.alloc(INODE_BYTES + 2);
  header.writeBigUInt64LE(INO_UNKNOWN);
  header.set([Buffer.byteLength(name), type], INODE_BYTES);
  return Buffer.concat([header, Buffer.from(name)]);
}

export function* decodeEntries(bytes: Uint8Array): Generator<Entry> {
  for (let at = INODE_BYTES; at + 2 <= bytes.length; ) {
    const [length = 0, type = 0] = bytes.subarray(at, at + 2);
    yield { name: nameAt(bytes, at + 2, length), type };
    at += 2 + length + INODE_BYTES;
  }
}

export function encodeChange({ event, name }: Change): Buffer {
  return Buffer.concat([Uint8Array.of(event, Buffer.byteLength(name)), Buffer.from(name)]);
}

export function* decodeChanges(bytes: Uint8Array): Generator<Change> {
  for (let at = 0; at + 2 <= bytes.length; ) {
    const [event = 0, length = 0] = bytes.subarray(at, at + 2);
    yield { event: event as WatchEvent, name: nameAt(bytes, at + 2, length) };
    at += 2 + length;
  }
}

/** By code unit, so that the order is the same in every locale. */
export function byName(a: { name: string }, b: { name: string }): number {
  return a.name < b.name ? -1 : Number(a.name > b.name);
}

function nameAt(bytes: Uint8Array, at: number, length: number): string {
  return Buffer.from(bytes.subarray(at, at + length)).toString();
}
