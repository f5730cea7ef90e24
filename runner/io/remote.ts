import { type Directory, Flags } from "../../generated/fidl/fuchsia.io.ts";
import type { ProxyOf } from "../fidl/bindings/index.ts";
import type { Channel } from "../kernel/index.ts";
import type { Node } from "./node.ts";

export type DirectoryProxy = ProxyOf<Directory>;

/** Sends a server end to the protocol at `path`. */
export function connectAt(directory: DirectoryProxy, path: string, server: Channel): void {
  directory.open({ path, flags: Flags.PROTOCOL_SERVICE, options: {}, object: server });
}

/** The node at `base` in a directory that another process serves. */
export function remoteNode(directory: DirectoryProxy, base: string): Node {
  return {
    open({ path, flags, object }) {
      const joined = [...(base === "." ? [] : [base]), ...path].join("/");
      directory.open({ path: joined || ".", flags, options: {}, object });
    },
  };
}
