// What the protocols of this folder share.
import type { Channel, Zx } from "../../kernel/index.ts";
import type { ComponentDecl } from "../../manifest/index.ts";
import { parseMoniker, ROOT_MONIKER, type Router } from "../../routing/index.ts";
import type { Providers } from "../capabilities/providers.ts";
import type { Logs } from "../diagnostics/logs.ts";
import { type Method, methodsInOrder } from "../framework/answer.ts";
import type { Controllers } from "../framework/controller.ts";
import type { Lifecycle } from "../lifecycle/lifecycle.ts";
import type { Sandboxes } from "../namespace/sandboxes.ts";
import type { Storage } from "../storage/storage.ts";
import type { Volumes } from "../storage/volumes.ts";
import { ComponentError, rethrowAs } from "../tree/component-error.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { Resolver } from "../tree/resolver.ts";

export interface Services {
  readonly zx: Zx;
  readonly logs: Logs;
  readonly router: Router<ComponentInstance>;
  readonly resolver: Resolver;
  readonly lifecycle: Lifecycle;
  readonly providers: Providers;
  readonly sandboxes: Sandboxes;
  readonly volumes: Volumes;
  readonly storage: Storage;
}

/** One connection. */
export interface Session extends Services {
  readonly server: Channel;
  /** Monikers start here, and nothing above it is in reach. */
  readonly scope: ComponentInstance;
  readonly client: ComponentInstance;
}

/** A connection that may create, start and open instances. */
export interface ControllingSession extends Session {
  readonly controllers: Controllers;
}

/** Makes handlers that write the reason for each error to the client's log. */
export function methodsOf({ logs, client }: Session, protocol: string): Method {
  return methodsInOrder((method, reason) =>
    logs.note(client.moniker, "warn", `${protocol}.${method} failed: ${reason}`),
  );
}

/** The whole moniker of what a client has named. Throws `ComponentError`. */
export function monikerIn({ scope }: Session, relative: string): string {
  const normal = parseMoniker(relative);
  if (normal === undefined)
    throw new ComponentError("INVALID_ARGUMENTS", `"${relative}" is not a moniker`, "BAD_MONIKER");
  if (scope.destroyed.hasHappened) throw new ComponentError("INSTANCE_NOT_FOUND", `${scope.label} has been destroyed`);
  return [scope.moniker, normal].filter((part) => part !== ROOT_MONIKER).join("/") || ROOT_MONIKER;
}

/** Resolves the instance's ancestors. Throws `ComponentError`. */
export async function find(session: Session, relative: string): Promise<ComponentInstance> {
  return session.resolver.find(monikerIn(session, relative)).catch(rethrowAs("INSTANCE_NOT_FOUND"));
}

/** As `find`, for an instance that must be resolved already. */
export async function findResolved(session: Session, relative: string): Promise<[ComponentInstance, ComponentDecl]> {
  const instance = await find(session, relative);
  if (instance.decl) return [instance, instance.decl];
  throw new ComponentError("INSTANCE_CANNOT_RESOLVE", `${instance.label} is not resolved`, "INSTANCE_NOT_RESOLVED");
}
