// The client of `fuchsia.inspect.Tree`: it reads a VMO, and then each tree that a lazy node leads to.
import { MAX_TREE_NAME_LENGTH, Tree } from "../../../../generated/fidl/fuchsia.inspect.ts";
import { createEndpoints, type ProxyOf, withDeadline } from "../../../fidl/bindings/index.ts";
import { Status, Vmo, type Zx, ZxError } from "../../../kernel/index.ts";
import { withCommas } from "../../../source/index.ts";
import { INDEX_BYTES, MAX_VMO_BYTES, Offset } from "./format.ts";
import type { Hierarchy } from "./hierarchy.ts";
import { type Link, MAX_DEPTH, Reading, readVmo, sizeInUse } from "./read-vmo.ts";

export interface Snapshot {
  /** Undefined if nothing could be read. */
  readonly root: Hierarchy | undefined;
  readonly errors: readonly string[];
}

/** As Archivist allows. */
export const DEFAULT_TIMEOUT = 10_000_000_000n;
const MAX_LINKS = 10_000;
/** How often a VMO is read again because its writer is busy. */
const TRIES = 16;

/** Reads a tree, or an escrowed VMO. What has not come within `timeout` of the realm's time is an error. */
export async function readTree(zx: Zx, source: ProxyOf<Tree> | Vmo, timeout = DEFAULT_TIMEOUT): Promise<Snapshot> {
  const reading = new Reading();
  const deadline = zx.deadlineAfter(timeout);
  let [linkCount, bytesLeft] = [0, 2 * MAX_VMO_BYTES];

  async function read(from: ProxyOf<Tree> | Vmo, what: string, depth: number): Promise<Hierarchy | undefined> {
    const copying = from instanceof Vmo ? copyOf(zx, from) : contentOf(zx, withDeadline(from, deadline));
    const bytes = await copying.catch((error: unknown) => {
      if (!(error instanceof ZxError)) throw error;
      const reason =
        error.status === Status.TIMED_OUT ? `it did not answer within ${Number(timeout) / 1e9} s` : error.message;
      reading.report(`${what} cannot be read: ${reason}`);
    });
    bytesLeft -= bytes?.length ?? 0;
    const { root, links = [] } = (bytes && readVmo(bytes, reading, depth)) ?? {};
    for (const link of links) await follow(link, from);
    return root;
  }

  async function follow({ parent, depth, name, content, isInline }: Link, from: ProxyOf<Tree> | Vmo): Promise<void> {
    const what = `the lazy node "${name.slice(0, 100)}"`;
    if (from instanceof Vmo) return reading.report(`${what} cannot be read while its tree is escrowed`);
    if (Buffer.byteLength(content) > MAX_TREE_NAME_LENGTH) return reading.report(`${what} has too long a link`);
    if (++linkCount > MAX_LINKS || depth >= MAX_DEPTH || bytesLeft < 0 || reading.isOverLimit)
      return reading.report(
        `${what} is left out: a tree is read up to ${withCommas(MAX_LINKS)} of them, ${MAX_DEPTH} deep`,
      );
    const { proxy, server } = createEndpoints(zx, Tree);
    using child = proxy;
    from.openChild({ childName: content, tree: server });
    const root = await read(child, what, depth + 1);
    if (root && !isInline) parent.children.push({ ...root, name });
    if (!root || !isInline) return;
    for (const property of root.properties) parent.properties.push(property);
    for (const node of root.children) parent.children.push(node);
  }

  const root = await read(source, "the tree", 0);
  return { root, errors: reading.errors };
}

async function contentOf(zx: Zx, tree: ProxyOf<Tree>): Promise<Buffer> {
  const { buffer } = (await tree.getContent()).content;
  if (!buffer) throw new ZxError(Status.INVALID_ARGS, "its content has no buffer");
  using vmo = buffer.vmo;
  return await copyOf(zx, vmo);
}

/** A copy that no write overlapped, or after some tries one that says that it is half written. */
async function copyOf(zx: Zx, vmo: Vmo): Promise<Buffer> {
  const read = (length: number): Buffer => {
    const { buffer, byteOffset, byteLength } = vmo.read(0, Math.min(length, vmo.size, MAX_VMO_BYTES));
    return Buffer.from(buffer, byteOffset, byteLength);
  };
  const generationOf = (bytes: Buffer): bigint => bytes.readBigUInt64LE(Offset.GENERATION);
  for (let tries = 1; ; tries++) {
    const header = read(2 * INDEX_BYTES);
    if (header.length < INDEX_BYTES) return header;
    const before = generationOf(header);
    if (before % 2n === 0n || tries === TRIES) {
      const bytes = read(Math.max(sizeInUse(header) ?? MAX_VMO_BYTES, header.length));
      if (generationOf(read(INDEX_BYTES)) === before) return bytes;
      bytes.writeBigUInt64LE(before | 1n, Offset.GENERATION);
      if (tries === TRIES) return bytes;
    }
    await zx.sleepUntil(0n);
  }
}
