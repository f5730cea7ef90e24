import { posix } from "node:path";
import {
  DeletionError,
  StatusError,
  StorageAdmin,
  StorageIterator,
  type StorageStatus,
} from "../../../generated/fidl/fuchsia.component.ts";
import { serve } from "../../fidl/bindings/index.ts";
import { type Files, filesOf, type Node, openDirectory, READ_WRITE, restricted } from "../../io/index.ts";
import { type Channel, type Zx, ZxError } from "../../kernel/index.ts";
import { relativeMoniker, type StorageDecl, type StorageUser } from "../../routing/index.ts";
import { isInstanceId } from "../../workspace/index.ts";
import { takeBatch } from "../framework/batches.ts";
import { ignoreUserError } from "../lifecycle/lifecycle.ts";
import { privatePath } from "../storage/storage.ts";
import { ComponentError } from "../tree/component-error.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { reportOf } from "../tree/route-report.ts";
import { find, methodsOf, monikerIn, type Session } from "./session.ts";

/** The size of a string on the wire, apart from its bytes. */
const STRING_BYTES = 24;

/** The session's scope is the component that declares `capability`. */
export function serveStorageAdmin(session: Session, capability: StorageDecl): void {
  const { zx, scope, resolver } = session;
  const method = methodsOf(session, "StorageAdmin");
  const pathOf = (user: StorageUser): string[] => {
    if (capability.storageId === "static_instance_id" && !user.instanceId)
      throw new ComponentError(
        "INTERNAL",
        `storage "${capability.name}" needs an instance ID, and ${user.moniker} has none`,
      );
    return privatePath(scope, user);
  };
  const open = async (user: StorageUser, object: Channel): Promise<void> =>
    (await openFolder(session, capability, pathOf(user))).open({ path: [], flags: READ_WRITE, object });

  serve(StorageAdmin, session.server, {
    openStorage: method("OpenStorage", async ({ relativeMoniker, object }) =>
      open(await find(session, relativeMoniker), object),
    ),
    openComponentStorageById: method("OpenComponentStorageById", async ({ id, object }) => {
      if (!isInstanceId(id))
        throw new ComponentError("INVALID_ARGUMENTS", `"${id}" is not 64 hex digits in lower case`);
      const [moniker] = [...resolver.project.settings.instanceIds].find(([, known]) => known === id) ?? [];
      if (moniker === undefined) throw new ComponentError("RESOURCE_NOT_FOUND", `"instanceIds" does not have ${id}`);
      await open({ moniker, instanceId: id }, object);
    }),
    listStorageInRealm: method("ListStorageInRealm", async (request) => {
      const unsent = await usersUnder(session, await find(session, request.relativeMoniker), capability);
      const next = () => ({ relativeMonikers: takeBatch(unsent, ({ length }) => length + STRING_BYTES) });
      serve(StorageIterator, request.iterator, { next });
    }),
    deleteComponentStorage: method("DeleteComponentStorage", async (request) => {
      // Its component may be gone, if its collection has `persistent_storage`.
      const moniker = monikerIn(session, request.relativeMoniker);
      const path = pathOf({ moniker, instanceId: resolver.instanceIdOf(moniker) });
      // Fuchsia removes the folder of the moniker, which also has the folders of the component's descendants.
      const folder = (path.length > 1 ? path.slice(0, -1) : path).join("/");
      const files = filesOf(zx, await openFolder(session, capability, []));
      await files.remove(folder, { recursive: true }).catch(rethrowAsInternal);
    }),
    deleteAllStorageContents: method(
      "DeleteAllStorageContents",
      async () => {
        const files = filesOf(zx, await openFolder(session, capability, []));
        const folders = await privateFoldersIn(files, []).catch(rethrowAsInternal);
        if (folders.length === 0) throw new ComponentError("RESOURCE_NOT_FOUND", "no component has used this storage");
        for (const folder of folders) await empty(files, folder).catch(rethrowAsInternal);
      },
      { ...DeletionError, INTERNAL: DeletionError.PROTOCOL, RESOURCE_NOT_FOUND: DeletionError.NONE_AVAILABLE },
    ),
    getStatus: method("GetStatus", async () => statusOf(zx, await openFolder(session, capability, [])), StatusError),
  });
}

/** The folder at `path` under the storage's own, made if it is missing. Throws `ComponentError`. */
async function openFolder(session: Session, capability: StorageDecl, path: readonly string[]): Promise<Node> {
  const { router, resolver, storage, scope, client } = session;
  try {
    const route = await resolver.settle(() => router.backingDirectory(scope, capability));
    if (!("source" in route)) throw unreachable(reportOf(route));
    const top = storage.backingOf({ type: "storage", instance: scope, capability, backing: route.source }, client);
    return restricted(await top.backing.open([...top.path, ...path]), READ_WRITE);
  } catch (error) {
    throw error instanceof ZxError ? unreachable(error) : error;
  }
}

function unreachable({ message }: { message: string }): ComponentError {
  return new ComponentError("INTERNAL", message, "CONNECTION", "PROVIDER");
}

/** What the server of the backing directory says of its file system. */
async function statusOf(zx: Zx, folder: Node): Promise<StorageStatus> {
  using directory = openDirectory(zx, folder, READ_WRITE);
  const { info } = await directory.queryFilesystem().catch((error: unknown) => {
    throw error instanceof ZxError ? unreachable(error) : error;
  });
  if (!info) throw new ComponentError("INTERNAL", "the backing directory does not report its size", "STATUS_UNKNOWN");
  const [totalSize, usedSize] = [info.totalBytes + info.freeSharedPoolBytes, info.usedBytes];
  if (totalSize > 0n && usedSize <= totalSize) return { totalSize, usedSize };
  const claim = `the backing directory says that it has used ${usedSize} of ${totalSize} bytes`;
  throw new ComponentError("INTERNAL", claim, "RESPONSE_INVALID");
}

/** Resolves all under `top`. One that cannot be resolved is left out. */
async function usersUnder(
  { router, resolver, scope }: Session,
  top: ComponentInstance,
  capability: StorageDecl,
): Promise<string[]> {
  const users: string[] = [];
  const instances = [top];
  for (const instance of instances) {
    const decl = await resolver.resolve(instance).catch(ignoreUserError);
    if (!decl) continue;
    for (const child of instance.children.values()) instances.push(child);
    const hops = decl.uses.flatMap((use) => (use.kind === "storage" ? router.use(instance, use).hops : []));
    if (hops.some((hop) => hop.decl === capability && hop.instance === scope))
      users.push(relativeMoniker(instance.moniker, scope.moniker) ?? instance.moniker);
  }
  return users;
}

/** Those in the folder of one component. The declarer's also has the folders that are named by instance ID. */
async function privateFoldersIn(files: Files, home: readonly string[]): Promise<string[]> {
  const foldersAt = async (path: readonly string[]): Promise<string[]> =>
    (await files.list(path.join("/") || ".")).filter(({ type }) => type === "directory").map(({ name }) => name);
  const names = await foldersAt(home);
  const isTop = home.length === 0;
  const found = names
    .filter((name) => name === "data" || (isTop && isInstanceId(name)))
    .map((name) => [...home, name].join("/"));
  const holder = isTop ? home : [...home, "children"];
  const children = isTop ? names : names.includes("children") ? await foldersAt(holder) : [];
  for (const child of children.filter((name) => /:0$|~[0-9a-f]{16}$/.test(name)))
    found.push(...(await privateFoldersIn(files, [...holder, child])));
  return found;
}

async function empty(files: Files, folder: string): Promise<void> {
  for (const { name } of await files.list(folder)) await files.remove(posix.join(folder, name), { recursive: true });
}

function rethrowAsInternal(error: unknown): never {
  throw error instanceof ZxError ? new ComponentError("INTERNAL", error.message) : error;
}
