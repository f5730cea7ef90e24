import type { Directory } from "../../generated/fidl/fuchsia.io.ts";
import type { ClientEnd } from "../fidl/bindings/index.ts";

export type EntryType = "file" | "directory" | "protocol" | "symlink" | "unknown";

export interface DirectoryEntry {
  readonly name: string;
  readonly type: EntryType;
}

export interface FileStat {
  readonly type: EntryType;
  /** In bytes. 0 if it is not a file. */
  readonly size: number;
  /** UTC, in nanoseconds. 0 if the server does not record it. */
  readonly modified: bigint;
}

export interface DirectoryChange {
  /** `idle` comes once, after the last `existing`, and has an empty name. */
  readonly type: "existing" | "idle" | "added" | "removed";
  readonly name: string;
}

/** The files under one directory. A failure rejects with `ZxError`, whose `status` is the cause. */
export interface Files {
  read(path: string): Promise<Uint8Array>;
  /** As UTF-8. */
  readText(path: string): Promise<string>;
  /** Creates or replaces a file in one step: if it fails or is interrupted, the old contents stay. */
  write(path: string, contents: string | Uint8Array): Promise<void>;
  /** Creates the file if it is missing. */
  append(path: string, contents: string | Uint8Array): Promise<void>;
  /** Sorted by name. Default: the top directory. */
  list(path?: string): Promise<DirectoryEntry[]>;
  stat(path: string): Promise<FileStat>;
  exists(path: string): Promise<boolean>;
  /** Makes the directories on the way too. It is no error if it exists. */
  makeDirectory(path: string): Promise<void>;
  /** A directory must be empty, unless `recursive` is set. */
  remove(path: string, options?: { readonly recursive?: boolean }): Promise<void>;
  /** Replaces a file or an empty directory at `to`. Both must have the same server. */
  rename(from: string, to: string): Promise<void>;
  /** Yields the existing names, then each one added or removed, until the directory or its server is gone. */
  watch(path?: string): AsyncGenerator<DirectoryChange, void>;
  /** A connection to send elsewhere, with the rights `r*`, and also `w*` if `writable` and `x*` if `executable`. */
  openDirectory(
    path?: string,
    options?: { readonly writable?: boolean; readonly executable?: boolean },
  ): ClientEnd<Directory>;
}
