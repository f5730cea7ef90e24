import { Loader } from "../../../../generated/fidl/fuchsia.ldsvc.ts";
import { serve } from "../../../fidl/bindings/index.ts";
import { type Channel, Status, type Vmo } from "../../../kernel/index.ts";
import { UserError } from "../../../source/index.ts";

/** Serves a linker its libraries. `open` throws `UserError` for one that is unfit, and `warn` is told why. */
export function serveLoader(
  channel: Channel,
  open: (name: string) => Vmo | undefined,
  warn: (why: string) => void,
): void {
  /** The subfolders to look in. */
  let prefixes = [""];
  serve(Loader, channel, (connection) => ({
    done: () => connection[Symbol.dispose](),
    loadObject({ objectName }) {
      try {
        for (const prefix of prefixes) {
          const object = open(prefix + objectName);
          if (object) return { rv: Status.OK, object };
        }
      } catch (error) {
        if (!(error instanceof Error)) throw error;
        warn(error instanceof UserError ? error.message : `${objectName} cannot be loaded: ${error.message}`);
      }
      return { rv: Status.NOT_FOUND, object: null };
    },
    config({ config }) {
      prefixes = config.endsWith("!") ? [`${config.slice(0, -1)}/`] : [`${config}/`, ""];
      return { rv: Status.OK };
    },
    clone({ loader }) {
      serveLoader(loader, open, warn);
      return { rv: Status.OK };
    },
  }));
}
