import type { ProcessObject } from "../../kernel/index.ts";
import type { ComponentInstance } from "../../manager/index.ts";
import type { Realm } from "../../realm/index.ts";
import { FidlTap } from "./fidl-tap.ts";
import { protocolFinder } from "./protocols.ts";
import type { TraceSink } from "./sink.ts";

/** Reports every event of a realm to `sink`. Call it before the realm starts. */
export function trace(realm: Realm, sink: TraceSink): void {
  const { kernel, root } = realm;
  const now = (): bigint => kernel.scheduler.clock.now();
  const nameOf = ({ label }: ProcessObject): string => (label === root.label ? root.moniker : label);
  sink.begin?.();
  const tap = new FidlTap(sink, {
    manager: realm.managerProcess,
    now,
    nameOf,
    protocolOf: protocolFinder(realm.fidlPaths),
  });
  kernel.setTap(tap);
  realm.connections.subscribe(({ server, name }) => tap.onRouted(server, name));
  realm.logs.subscribe((record) => sink.logged?.(record));
  realm.events.subscribe((event) => {
    const { moniker } = event.instance;
    if ("exit" in event) sink.stopped(now(), moniker, event.exit);
    else if (event.type === "started") sink.started(now(), moniker, whyStarted(event.instance));
    else sink.changed?.(now(), moniker, event.type);
  });
}

function whyStarted({ run }: ComponentInstance): string {
  const reason = run?.reason;
  return reason?.type === "capability" ? `${reason.requester} opened ${reason.name}` : (reason?.type ?? "request");
}
