import { DirentType, Flags } from "../../generated/fidl/fuchsia.io.ts";
import { Status, ZxError } from "../kernel/index.ts";
import { negotiate, type ServedNode, serveNode } from "./connection.ts";
import { type Attributes, type Node, type OpenRequest, orRefuse } from "./node.ts";
import { has } from "./rights.ts";
import { type OpenFile, serveFile } from "./serve-file.ts";

export abstract class FileNode implements Node, ServedNode {
  readonly type = DirentType.FILE;

  abstract attributes(): Attributes;
  /** Throws `ZxError`. */
  protected abstract acquire(isWritable: boolean): OpenFile;

  open({ path, flags, object }: OpenRequest): void {
    orRefuse(object, () => {
      if (negotiate(this.type, path, flags) === "node") return serveNode(this, object, flags);
      const isWritable = has(flags, Flags.PERM_WRITE_BYTES);
      const truncates = has(flags, Flags.FILE_TRUNCATE);
      if (truncates && !isWritable) throw new ZxError(Status.INVALID_ARGS, "FILE_TRUNCATE needs PERM_WRITE_BYTES");
      const file = this.acquire(isWritable);
      try {
        if (truncates) file.resize(0);
      } catch (error) {
        file.release();
        throw error;
      }
      serveFile(file, object, flags);
    });
  }
}
