// The protocols that the root's parent offers to debuggers and to limbo.
import { RootJob } from "../../../generated/fidl/fuchsia.kernel.ts";
import { GetInstanceError, type Instance, InstanceIterator, RealmQuery } from "../../../generated/fidl/fuchsia.sys2.ts";
import { createEnds, fail, serve } from "../../fidl/bindings/index.ts";
import type { Job, Kernel, Zx } from "../../kernel/index.ts";
import { isDebuggable } from "../lifecycle/runner.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { SystemProtocol } from "./above-root.ts";

/** As many as are sure to fit in a message, with the longest moniker and URL. */
const BATCH = 7;

export function rootJob(kernel: Kernel, zx: Zx): SystemProtocol {
  return {
    name: "fuchsia.kernel.RootJob",
    connect: (server) => void serve(RootJob, server, { get: () => ({ job: kernel.grant<Job>(zx, kernel.rootJob) }) }),
  };
}

export function realmQuery(zx: Zx): SystemProtocol {
  return {
    name: "fuchsia.sys2.RealmQuery",
    connect(server, { root }) {
      serve(RealmQuery, server, {
        getInstance({ moniker }) {
          if (moniker === "" || moniker.includes("//")) return fail(GetInstanceError.BAD_MONIKER);
          const wanted = moniker.replace(/^\.?\//, "") || ".";
          const found = [...root.subtree()].find((instance) => instance.moniker === wanted);
          return found ? { instance: describe(found) } : fail(GetInstanceError.INSTANCE_NOT_FOUND);
        },
        getAllInstances() {
          const unsent = [...root.subtree()].map(describe);
          const ends = createEnds(zx, InstanceIterator);
          serve(InstanceIterator, ends.server, { next: () => ({ infos: unsent.splice(0, BATCH) }) });
          return { iterator: ends.client };
        },
      });
    },
  };
}

function describe({ moniker, url, decl, run }: ComponentInstance): Instance {
  const job = decl?.program && isDebuggable(decl.program) ? run?.execution?.job : undefined;
  return { moniker, url, ...(job && { jobKoid: job.koid }) };
}
