import { Directory } from "../../generated/fidl/fuchsia.io.ts";
import { type Connection, refuse, serve } from "../fidl/bindings/index.ts";
import { type Channel, Status } from "../kernel/index.ts";
import { type Node, splitPath } from "./node.ts";

export function serveDirectory(root: Node, end: Channel): Connection<Directory> {
  return serve(Directory, end, {
    open({ path, flags, object }) {
      const names = splitPath(path);
      if (names) root.open({ path: names, flags, object });
      else refuse(object, Status.BAD_PATH, `"${path}" is not a valid path`);
    },
  });
}
