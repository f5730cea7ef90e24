import type { CapabilityDecl, Sourced } from "../manifest/index.ts";
import { monikerPath, ROOT_MONIKER, relativeMoniker } from "./moniker.ts";

export type StorageDecl = Extract<CapabilityDecl, { kind: "storage" }>;

/** What names a private directory. The instance need not exist. */
export interface StorageUser {
  readonly moniker: string;
  readonly instanceId?: string | undefined;
}

/** What `from: "#storage"` can name. */
export const STORAGE_ADMIN_PROTOCOLS: readonly string[] = [
  "fuchsia.component.StorageAdmin",
  "fuchsia.sys2.StorageAdmin",
];

/** The request for a storage's backing directory. It is `required`, even if the storage's users are optional. */
export function backingRequest({ source, backingDir, origin }: StorageDecl): Sourced {
  return { kind: "directory", source, sourceDictionary: [], sourceName: backingDir, availability: "required", origin };
}

/** A user's private directory, under the backing directory and the declaration's `subdir`. */
export function isolatedStoragePath(declarer: StorageUser, user: StorageUser): string {
  if (user.instanceId !== undefined) return user.instanceId;
  const steps = monikerPath(relativeMoniker(user.moniker, declarer.moniker) ?? ROOT_MONIKER).map(
    ({ name, collection }) => `${collection === undefined ? "" : `${collection}:`}${name}:0`,
  );
  return steps.length === 0 ? "data" : `${steps.join("/children/")}/data`;
}
