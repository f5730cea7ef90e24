import { DirentType } from "../../generated/fidl/fuchsia.io.ts";
import type { Channel } from "../kernel/index.ts";
import { negotiate, serveNode } from "./connection.ts";
import { type Node, orRefuse } from "./node.ts";

/** A node that is a protocol. */
export function serviceNode(connect: (server: Channel) => void): Node {
  const type = DirentType.SERVICE;
  return {
    type,
    open({ path, flags, object }) {
      const protocol = orRefuse(object, () => negotiate(type, path, flags));
      if (protocol === "own") connect(object);
      else if (protocol === "node") serveNode({ type }, object, flags);
    },
  };
}
