// How monikers become folders. Stored data depends on it, so it cannot change without a new format version.

import { createHash } from "node:crypto";
import { ROOT_MONIKER, type StorageUser } from "../../routing/index.ts";

const MAX_PLAIN_LENGTH = 200;

/** One folder for each user, in the storage of the root's parent. No name in a moniker has `+`, `@` or `~`. */
export function folderOfUser({ moniker, instanceId }: StorageUser): string {
  if (instanceId !== undefined) return `@${instanceId}`;
  return moniker === ROOT_MONIKER ? "@root" : portableName(moniker.replaceAll("/", "+").replaceAll(":", "@"));
}

/** A name that fits a file system, and stays distinct on one that ignores case or a final dot. */
export function portableName(name: string): string {
  if (name.length <= MAX_PLAIN_LENGTH && !/[A-Z]|\.$/.test(name)) return name;
  const hash = createHash("sha256").update(name).digest("hex");
  return `${name.slice(0, MAX_PLAIN_LENGTH)}~${hash.slice(0, 16)}`;
}
