import { runAsHost } from "../../host/index.ts";
import type { Kernel } from "../../kernel/index.ts";
import type { Controller, StartInfo } from "../../manager/index.ts";
import type { Project } from "../../workspace/index.ts";
import type { RealmBuilderServer } from "./server.ts";

/** Runs Realm Builder's server as a process of the runner's own, since it reads the project. Its code is loaded now. */
export function startRealmBuilder(kernel: Kernel, project: Project, info: StartInfo): Controller {
  const zx = kernel.startHostProcess(info.moniker, { job: info.job, ignoresQueueLimits: true });
  const outgoing = kernel.moveTo(info.outgoing, zx);
  let hasStopped = false;
  let server: RealmBuilderServer | undefined;
  const loading = runAsHost(() => import("./server.ts")).then(({ RealmBuilderServer }) => {
    server = new RealmBuilderServer(zx, project, info);
    if (!hasStopped) server.serve(outgoing);
  });
  kernel.scheduler.pauseFor(loading);
  const stop = (): void => {
    if (hasStopped) return;
    hasStopped = true;
    info.onStop({ code: 0, cause: "stopped" });
  };
  return {
    stop,
    kill: stop,
    activity: async () => ({ isDueToReturn: false, waits: [] }),
    resolve: (instance) => server?.resolve(instance),
  };
}
