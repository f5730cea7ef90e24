import { type Directory, MAX_PATH_LENGTH } from "../../generated/fidl/fuchsia.io.ts";
import { type ProxyOf, refuse } from "../fidl/bindings/index.ts";
import { type Channel, Status, ZxError } from "../kernel/index.ts";
import type { Node } from "./node.ts";

export type DirectoryProxy = ProxyOf<Directory>;

/** The node at `base` in a directory that another process serves. */
export function remoteNode(directory: DirectoryProxy, base: string): Node {
  const prefix = base === "." || base === "/" ? [] : [base];
  return { open: ({ path, flags, object }) => openAt(directory, [...prefix, ...path].join("/") || ".", flags, object) };
}

function openAt(directory: DirectoryProxy, path: string, flags: bigint, object: Channel): void {
  if (Buffer.byteLength(path) > MAX_PATH_LENGTH) {
    return refuse(object, Status.BAD_PATH, `a path has at most ${MAX_PATH_LENGTH} bytes`);
  }
  try {
    directory.open({ path, flags, options: {}, object });
  } catch (error) {
    // The proxy has been closed, and `object` with it, which tells whoever waits.
    if (!(error instanceof ZxError)) throw error;
  }
}
