// Manifests kept from one project to the next, since each test of a suite opens the same files.
import { statSync } from "node:fs";
import type { LoadResult } from "../manifest/index.ts";

const MAX_ENTRIES = 1000;

/** A file written this recently could be written again without its time changing. */
const SETTLE_MS = 2000;

const cache = new Map<string, { result: LoadResult; stamp: string }>();

/** `key` names the manifest and the loader's settings. A result is reused until one of its files changes. */
export function loadCached(key: string, load: () => LoadResult): LoadResult {
  const known = cache.get(key);
  if (known && known.stamp === stampOf(known.result.files)) return known.result;
  const result = load();
  const stamp = result.ok ? stampOf(result.files) : undefined;
  if (cache.size >= MAX_ENTRIES) cache.clear();
  if (stamp !== undefined) cache.set(key, { result, stamp });
  return result;
}

function stampOf(files: readonly string[]): string | undefined {
  const settled = Date.now() - SETTLE_MS;
  const stamps = files.map((file) => {
    const stats = statSync(file, { throwIfNoEntry: false });
    return stats && stats.mtimeMs < settled
      ? `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`
      : undefined;
  });
  return stamps.includes(undefined) ? undefined : stamps.join();
}
