import { filesOf, type Node, nodeAt, type StoredDirectory } from "../../io/index.ts";
import { Status, type Zx, ZxError } from "../../kernel/index.ts";

/** The directory behind a storage capability. Its methods throw `ZxError`. */
export interface Backing {
  /** The directory at `path`, made if it is missing. */
  open(path: readonly string[]): Node | Promise<Node>;
  /** Removes `path` with all in it, and then each of `ifEmpty` that is empty. */
  erase(path: readonly string[], ifEmpty: readonly (readonly string[])[]): void | Promise<void>;
}

/** A backing directory that the manager serves. It is synchronous, and follows no symbolic link. */
export function localBacking(top: StoredDirectory): Backing {
  const parentOf = (path: readonly string[]): StoredDirectory | undefined =>
    path.slice(0, -1).reduce<StoredDirectory | undefined>((parent, name) => parent?.subdirectory(name), top);
  return {
    open: (path) => top.ensure(path),
    erase(path, ifEmpty) {
      parentOf(path)?.removeTree(path.at(-1) ?? "");
      for (const each of ifEmpty) {
        try {
          parentOf(each)?.unlink(each.at(-1) ?? "", true);
        } catch (error) {
          ignoreAbsentOrFull(error);
        }
      }
    },
  };
}

/** A backing directory that a component serves. */
export function remoteBacking(zx: Zx, top: Node): Backing {
  const files = filesOf(zx, top);
  return {
    async open(path) {
      if (path.length > 0) await files.makeDirectory(path.join("/"));
      return nodeAt(top, path);
    },
    async erase(path, ifEmpty) {
      await files.remove(path.join("/"), { recursive: true }).catch(ignoreAbsentOrFull);
      for (const each of ifEmpty) await files.remove(each.join("/")).catch(ignoreAbsentOrFull);
    },
  };
}

function ignoreAbsentOrFull(error: unknown): void {
  if (!(error instanceof ZxError && (error.status === Status.NOT_FOUND || error.status === Status.NOT_EMPTY)))
    throw error;
}
