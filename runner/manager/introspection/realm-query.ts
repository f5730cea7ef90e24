import { Flags, PERM_READABLE } from "../../../generated/fidl/fuchsia.io.ts";
import * as sys2 from "../../../generated/fidl/fuchsia.sys2.ts";
import { createEnds, serve } from "../../fidl/bindings/index.ts";
import { MemoryDirectory, type Node, remoteNode, restricted } from "../../io/index.ts";
import type { Channel } from "../../kernel/index.ts";
import { type ComponentDecl, urlFault } from "../../manifest/index.ts";
import { environmentOf, relativeMoniker } from "../../routing/index.ts";
import { methodsInOrder } from "../framework/answer.ts";
import { BATCH_BYTES, takeBatch } from "../framework/batches.ts";
import { isDebuggable } from "../lifecycle/runner.ts";
import { explainAbsence } from "../namespace/explain-absence.ts";
import { AVAILABLE_RIGHTS, Namespace } from "../namespace/namespace.ts";
import { type Cause, ComponentError, rethrowAs } from "../tree/component-error.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { describeStartReason } from "../tree/run.ts";
import { compiledManifestOf, configOf, resolvedUrlOf, urlOf } from "./resolved-info.ts";
import { type ControllingSession, find, findResolved, type Session } from "./session.ts";
import { serveStorageAdmin } from "./storage-admin.ts";

/** An upper bound on an instance's size on the wire, apart from its strings. */
const INSTANCE_BYTES = 400;

export function serveRealmQuery(session: ControllingSession): void {
  const { zx } = session;
  // An error here is an answer to a question, so it is not logged.
  const method = methodsInOrder(() => {});
  const openStorageAdmin = method(
    "OpenStorageAdmin",
    async ({ moniker, storageName, serverEnd }: sys2.RealmQueryOpenStorageAdminRequest) => {
      const [declarer, { capabilities }] = await findResolved(session, moniker);
      const storage = capabilities.find(({ name }) => name === storageName);
      if (storage?.kind !== "storage") throw refusal("STORAGE_NOT_FOUND");
      serveStorageAdmin({ ...session, server: serverEnd, scope: declarer }, storage);
    },
    sys2.ConnectToStorageAdminError,
  );

  serve(sys2.RealmQuery, session.server, {
    getInstance: method(
      "GetInstance",
      async ({ moniker }) => ({ instance: describe(session, await find(session, moniker)) }),
      sys2.GetInstanceError,
    ),
    getAllInstances: method(
      "GetAllInstances",
      async () => {
        const unsent = (await find(session, ".")).subtree().map((instance) => describe(session, instance));
        const { client, server } = createEnds(zx, sys2.InstanceIterator);
        serve(sys2.InstanceIterator, server, { next: () => ({ infos: takeBatch(unsent, sizeOf) }) });
        return { iterator: client };
      },
      sys2.GetAllInstancesError,
    ),
    getResolvedDeclaration: method(
      "GetResolvedDeclaration",
      async ({ moniker }) => manifestReply(session, (await findResolved(session, moniker))[1]),
      sys2.GetDeclarationError,
    ),
    resolveDeclaration: method(
      "ResolveDeclaration",
      async (request) => manifestReply(session, await resolveDeclaration(session, request)),
      sys2.GetDeclarationError,
    ),
    getStructuredConfig: method(
      "GetStructuredConfig",
      async ({ moniker }) => {
        const config = await configOf(session, ...(await findResolved(session, moniker)));
        if (!config) throw refusal("NO_CONFIG");
        return { config };
      },
      sys2.GetStructuredConfigError,
    ),
    constructNamespace: method(
      "ConstructNamespace",
      async ({ moniker }) => ({
        namespace: namespaceOf(session, ...(await findResolved(session, moniker))).openMounts(),
      }),
      sys2.ConstructNamespaceError,
    ),
    openDirectory: method(
      "OpenDirectory",
      ({ moniker, dirType, object }) => openDirectory(session, moniker, dirType, object),
      sys2.OpenError,
    ),
    openStorageAdmin,
    connectToStorageAdmin: openStorageAdmin,
  });
}

function describe(session: Session, instance: ComponentInstance): sys2.Instance {
  const { instanceId, decl, run } = instance;
  return {
    moniker: relativeMoniker(instance.moniker, session.scope.moniker),
    url: urlOf(session, instance),
    instanceId,
    resolvedInfo: decl && {
      resolvedUrl: resolvedUrlOf(session, instance),
      executionInfo: run && { startReason: describeStartReason(run.reason).slice(0, sys2.MAX_START_REASON) },
    },
    environment: decl && environmentOf(instance).declared?.decl.name,
    jobKoid: decl?.program && isDebuggable(decl.program) ? run?.execution?.job.koid : undefined,
  };
}

function sizeOf({ moniker, url, environment, resolvedInfo }: sys2.Instance): number {
  const texts = [moniker, url, environment, resolvedInfo?.resolvedUrl, resolvedInfo?.executionInfo?.startReason];
  return INSTANCE_BYTES + Buffer.byteLength(texts.join());
}

function manifestReply({ zx }: Session, decl: ComponentDecl): { iterator: Channel } {
  let unsent = compiledManifestOf(decl);
  const { client, server } = createEnds(zx, sys2.ManifestBytesIterator);
  serve(sys2.ManifestBytesIterator, server, {
    next() {
      const infos = unsent.subarray(0, BATCH_BYTES);
      unsent = unsent.subarray(infos.length);
      return { infos };
    },
  });
  return { iterator: client };
}

async function resolveDeclaration(
  session: Session,
  { parent: moniker, childLocation, url }: sys2.RealmQueryResolveDeclarationRequest,
): Promise<ComponentDecl> {
  const [parent, { collections }] = await findResolved(session, moniker);
  const collection = collections.find(({ name }) => name === childLocation.collection);
  if (!collection) throw refusal("BAD_CHILD_LOCATION");
  if (url === "" || urlFault(url)) throw refusal("BAD_URL");
  return session.resolver
    .manifestAt(parent, collection, url)
    .catch(rethrowAs("INSTANCE_CANNOT_RESOLVE", "RESOLVE_FAILED"));
}

async function openDirectory(
  session: ControllingSession,
  moniker: string,
  type: sys2.OpenDirType,
  object: Channel,
): Promise<void> {
  const { controllers, volumes } = session;
  const open = (node: Node): void =>
    node.open({ path: [], flags: Flags.PROTOCOL_DIRECTORY | AVAILABLE_RIGHTS, object });
  if (type === sys2.OpenDirType.RUNTIME_DIR) return open(runtimeDirectoryOf(session, await find(session, moniker)));
  const [instance, decl] = await findResolved(session, moniker);
  switch (type) {
    case sys2.OpenDirType.OUTGOING_DIR:
      return open(await outgoingDirectoryOf(session, instance, decl));
    case sys2.OpenDirType.PACKAGE_DIR:
      return open(volumes.packageOf(instance, decl));
    case sys2.OpenDirType.EXPOSED_DIR:
      return controllers.openExposedDir(instance, object);
    case sys2.OpenDirType.NAMESPACE_DIR:
      return open(namespaceOf(session, instance, decl).root);
    default:
      throw refusal("BAD_DIR_TYPE");
  }
}

async function outgoingDirectoryOf(
  { lifecycle }: Session,
  instance: ComponentInstance,
  { program }: ComponentDecl,
): Promise<Node> {
  if (!program) throw refusal("NO_SUCH_DIR");
  const { execution } = await lifecycle
    .start(instance, { type: "request" })
    .catch(rethrowAs("INSTANCE_CANNOT_START", "INSTANCE_NOT_RUNNING"));
  if (!execution) throw refusal("NO_SUCH_DIR");
  return remoteNode(execution.outgoing, ".");
}

/** A component's runner serves its own. For the built-in ones it is what Fuchsia's ELF runner serves. */
function runtimeDirectoryOf({ zx }: Session, { run, decl }: ComponentInstance): Node {
  if (!run) throw refusal("INSTANCE_NOT_RUNNING");
  const { controller, job } = run.execution ?? {};
  if (controller?.runtimeDirectory) return controller.runtimeDirectory;
  if (!controller?.process || !job) throw refusal("NO_SUCH_DIR");
  const args = [decl?.program?.info.args ?? []].flat().map((arg, index) => [index, String(arg)]);
  const elf = {
    job_id: `${job.koid}`,
    process_id: `${controller.process.koid}`,
    process_start_time: `${run.startTime}`,
  };
  return restricted(new MemoryDirectory(() => zx.utc(), { args: Object.fromEntries(args), elf }), PERM_READABLE);
}

/** Without numbered handles, since connecting those would start their providers. */
function namespaceOf({ zx, sandboxes }: Session, instance: ComponentInstance, decl: ComponentDecl): Namespace {
  const sandbox = sandboxes.create(instance, { ...decl, uses: decl.uses.filter(({ path }) => path !== undefined) });
  return new Namespace(zx, sandbox, (path) => explainAbsence(instance, decl, path));
}

function refusal(cause: Cause): ComponentError {
  return new ComponentError("INTERNAL", `RealmQuery answered ${cause}`, cause);
}
