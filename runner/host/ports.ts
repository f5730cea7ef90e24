import type { MessagePort } from "node:worker_threads";
import { afterCalls, hostWorkOf } from "./host-work.ts";
import { perScope, type Scope } from "./scope.ts";

type Port = MessagePort & { hasRef(): boolean };

/** The ports that each program has referenced, as adding a listener does. */
const portsOf = perScope((scope) => {
  const ports = new Set<Port>();
  // They are not closed, since a package may keep one for all its users.
  scope.onEnd(() => {
    for (const port of ports) port.unref();
  });
  return ports;
});

/** Follows a port that the program has made or been sent. */
export function trackPort(scope: Scope, port: MessagePort): void {
  afterCalls(port, "postMessage", () => hostWorkOf(scope).noteTraffic());
  afterCalls(port, "ref", () => {
    if (scope.hasEnded) return;
    forgetUnreferenced(portsOf(scope).add(port as Port));
    hostWorkOf(scope).updateAll();
  });
}

/** A pool may leave its workers or children unreferenced, and reference a port to one while it has a task. */
export function hasReferencedPort(scope: Scope): boolean {
  return forgetUnreferenced(portsOf(scope)).size > 0;
}

function forgetUnreferenced(ports: Set<Port>): Set<Port> {
  for (const port of ports) if (!port.hasRef()) ports.delete(port);
  return ports;
}
