// As on Fuchsia, a fixture is a child of the realm that the server runs, and that serves a directory.
import * as fidl from "../../../generated/fidl/fuchsia.component.decl.ts";
import type * as test from "../../../generated/fidl/fuchsia.component.test.ts";
import { Directory, Flags } from "../../../generated/fidl/fuchsia.io.ts";
import { bind } from "../../fidl/bindings/index.ts";
import { MemoryDirectory, operationsOf, PseudoDirectory, remoteNode, serveDirectory } from "../../io/index.ts";
import type { Channel, Zx } from "../../kernel/index.ts";
import { closeHandlesIn } from "../../manager/tree/handles.ts";
import { expandRights } from "../../manifest/index.ts";
import type { BuiltComponent } from "./component.ts";
import { RealmBuilderError } from "./error.ts";
import { type StartLocal, servingOnly } from "./local-runner.ts";
import { addRoute } from "./routes.ts";

/** What a fixture needs of the realm that is being built. */
export interface FixtureHost {
  readonly zx: Zx;
  addLocalChild(realm: BuiltComponent, name: string, options: test.ChildOptions, start: StartLocal): void;
}

const ADMIN = "fuchsia.component.StorageAdmin";

export function addReadOnlyDirectory(
  host: FixtureHost,
  realm: BuiltComponent,
  { name, to, directoryContents }: test.RealmReadOnlyDirectoryRequest,
): void {
  const directory = directoryOf(host.zx, name, directoryContents);
  const from = addProvider(host, realm, "read-only-directory", { name, directory });
  const rights = operationsOf(expandRights(["r*"]));
  addRoute(realm, { capabilities: [{ directory: { name, path: `/${name}`, rights } }], from, to });
}

export function addStorage(host: FixtureHost, realm: BuiltComponent, request: test.RealmAddStorageRequest): void {
  const { name, to, storageAdmin: admin } = request;
  const directory = directoryOf(host.zx, name, { entries: [] });
  const provider = addProvider(host, realm, "storage", { name, directory, admin });
  const rights = operationsOf(expandRights(["rw*"]));
  const storageId = fidl.StorageId.STATIC_INSTANCE_ID_OR_MONIKER;
  // With no target, a route only has its source declare and expose the capability.
  addRoute(realm, { capabilities: [{ directory: { name, path: `/${name}`, rights } }], from: provider, to: [] });
  realm.add("capabilities", { storage: { name, source: provider, backingDir: name, storageId } });
  addRoute(realm, { capabilities: [{ storage: { name, path: `/${name}` } }], from: { self: {} }, to });
  const protocol = { name: ADMIN, type: fidl.DependencyType.WEAK };
  if (admin) addRoute(realm, { capabilities: [{ protocol }], from: { capability: { name } }, to: [provider] });
}

function directoryOf(zx: Zx, name: string, { entries }: test.DirectoryContents): MemoryDirectory {
  try {
    const files = entries.map(({ filePath, fileContents: { vmo, size } }) => [filePath, vmo.read(0, Number(size))]);
    return new MemoryDirectory(() => zx.utc(), Object.fromEntries(files));
  } catch (error) {
    throw new RealmBuilderError("CAPABILITY_INVALID", `the files of "${name}": ${(error as Error).message}`);
  } finally {
    closeHandlesIn(entries);
  }
}

/** `admin` is connected to the `StorageAdmin` in its namespace, so a provider that has one starts with the realm. */
function addProvider(
  host: FixtureHost,
  realm: BuiltComponent,
  stem: string,
  { name, directory, admin }: { name: string; directory: MemoryDirectory; admin?: Channel | null },
): fidl.Ref {
  const outgoing = new PseudoDirectory();
  outgoing.add([name], directory);
  const start = servingOnly(({ ns, outgoingDir }) => {
    const svc = ns?.find(({ path }) => path === "/svc")?.directory;
    if (svc && admin?.isValid) {
      using services = bind(Directory, svc);
      remoteNode(services, ".").open({ path: [ADMIN], flags: Flags.PROTOCOL_SERVICE, object: admin });
    }
    return outgoingDir && serveDirectory(outgoing, outgoingDir);
  });
  const taken = realm.childNames();
  let count = 0;
  while (taken.includes(`${stem}-${count}`)) count++;
  const child = `${stem}-${count}`;
  host.addLocalChild(realm, child, admin ? { startup: fidl.StartupMode.EAGER } : {}, start);
  return { child: { name: child, collection: null } };
}
