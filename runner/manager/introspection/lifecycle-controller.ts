import type { StartChildArgs } from "../../../generated/fidl/fuchsia.component.ts";
import * as sys2 from "../../../generated/fidl/fuchsia.sys2.ts";
import { close, serve } from "../../fidl/bindings/index.ts";
import type { Channel } from "../../kernel/index.ts";
import { UserError } from "../../source/index.ts";
import { serveBinder } from "../framework/binder.ts";
import { rethrowAs } from "../tree/component-error.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { type ControllingSession, find, findResolved, methodsOf, type Session } from "./session.ts";

export function serveLifecycleController(session: ControllingSession): void {
  const { lifecycle, controllers, client } = session;
  const method = methodsOf(session, "LifecycleController");
  const start = async (request: { moniker: string; binder: Channel; args?: StartChildArgs }): Promise<void> => {
    const instance = await findAndResolve(session, request.moniker);
    serveBinder(request.binder, instance, await controllers.start(instance, { type: "request" }, request.args ?? {}));
  };

  serve(sys2.LifecycleController, session.server, {
    resolveInstance: method(
      "ResolveInstance",
      async ({ moniker }) => void (await findAndResolve(session, moniker)),
      sys2.ResolveError,
    ),
    unresolveInstance: method(
      "UnresolveInstance",
      async ({ moniker }) =>
        lifecycle.unresolve(await find(session, moniker)).catch(rethrowAs("INSTANCE_CANNOT_UNRESOLVE")),
      sys2.UnresolveError,
    ),
    startInstance: method("StartInstance", start, sys2.StartError),
    startInstanceWithArgs: method("StartInstanceWithArgs", start, sys2.StartError),
    stopInstance: method(
      "StopInstance",
      async ({ moniker }) => lifecycle.stop(await find(session, moniker)),
      sys2.StopError,
    ),
    createInstance: method(
      "CreateInstance",
      async (request) => controllers.createChild(await findAndResolve(session, request.parentMoniker), request, client),
      { ...sys2.CreateError, INVALID_ARGUMENTS: sys2.CreateError.BAD_CHILD_DECL },
    ),
    destroyInstance: method(
      "DestroyInstance",
      async ({ parentMoniker, child }) =>
        controllers.destroyChild((await findResolved(session, parentMoniker))[0], child),
      {
        ...sys2.DestroyError,
        INVALID_ARGUMENTS: sys2.DestroyError.BAD_CHILD_REF,
        COLLECTION_NOT_FOUND: sys2.DestroyError.INSTANCE_NOT_FOUND,
      },
    ),
  });
}

/** `onShutDown` is called once every component has stopped, and the client has had its answer. */
export function serveSystemController(session: Session, onShutDown: (why: string) => void): void {
  const { server, scope, client, lifecycle, logs } = session;
  const connection = serve(sys2.SystemController, server, {
    async shutdown() {
      const why = `${client.label} called SystemController.Shutdown`;
      logs.note(client.moniker, "info", `the realm is shutting down: ${why}`);
      await lifecycle.shutDown(scope);
      // On a later turn, so that the reply goes first.
      server.caller.sys.sleepUntil(0n, false, () => {
        close(connection);
        onShutDown(why);
      });
    },
  });
}

async function findAndResolve(session: Session, moniker: string): Promise<ComponentInstance> {
  const instance = await find(session, moniker);
  await session.resolver.resolve(instance).catch((error: unknown) => {
    const isMissing = error instanceof UserError && error.diagnostics.some(({ code }) => code === "unresolved-url");
    const missing = instance.url.startsWith("#") ? "MANIFEST_NOT_FOUND" : "PACKAGE_NOT_FOUND";
    rethrowAs("INSTANCE_CANNOT_RESOLVE", isMissing ? missing : "INTERNAL")(error);
  });
  return instance;
}
