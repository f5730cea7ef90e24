// Finding manifests on disk.
import { basename } from "node:path";
import { findFiles } from "../source/index.ts";

export function isShard(path: string): boolean {
  return /shard\.cml$|\.shard\./.test(basename(path));
}

/** Each path that is not a folder, and the `.cml` files under each that is, without repeats. */
export function findManifests(paths: readonly string[]): string[] {
  return [...new Set(findFiles(paths, ".cml"))];
}
