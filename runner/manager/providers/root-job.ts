import { RootJob } from "../../../generated/fidl/fuchsia.kernel.ts";
import { serve } from "../../fidl/bindings/index.ts";
import type { Job, Kernel, Zx } from "../../kernel/index.ts";
import type { SystemProtocol } from "./above-root.ts";

/** For debuggers and limbo. */
export function rootJob(kernel: Kernel, zx: Zx): SystemProtocol {
  return {
    name: "fuchsia.kernel.RootJob",
    connect: (server) => void serve(RootJob, server, { get: () => ({ job: kernel.grant<Job>(zx, kernel.rootJob) }) }),
  };
}
