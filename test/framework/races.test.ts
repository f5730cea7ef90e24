import { expect, test } from "vitest";
import { child, ECHOING, launchFiles, messagesOf, program, runs, servesEcho } from "../support/realm.ts";
import { fromFramework, POOL } from "./support.ts";

const IMPORTS = `
import { Binder, Realm, StorageAdmin, StorageIterator } from "realm-runner/fidl/fuchsia.component";
import { Directory } from "realm-runner/fidl/fuchsia.io";
import { LifecycleController, OpenDirType, RealmQuery, RouteValidator } from "realm-runner/fidl/fuchsia.sys2";`;

/** Each call has a connection of its own, so that none waits for another. */
const MANAGER = `
const [control, query, admin] = [LifecycleController, RealmQuery, StorageAdmin].map((each) => () => ctx.connect(each));
const end = (protocol) => ctx.endpoints(protocol).server;
const decl = (name) => ({ name, url: "#meta/user.cm", startup: 1 });
const create = (name) => control().createInstance({ parentMoniker: ".", collection: { name: "pool" }, decl: decl(name), args: {} });
const destroy = (name) => ctx.connect(Realm).destroyChild({ child: { name, collection: "pool" } });
const calls = ["pool:a", "user"].flatMap((moniker) => [
  create("a"),
  control().startInstance({ moniker, binder: end(Binder) }),
  control().unresolveInstance({ moniker }),
  control().stopInstance({ moniker }),
  ctx.connect(RouteValidator).validate({ moniker }),
  query().constructNamespace({ moniker }),
  query().getResolvedDeclaration({ moniker }),
  ...Object.values(OpenDirType).map((dirType) => query().openDirectory({ moniker, dirType, object: end(Directory) })),
  admin().listStorageInRealm({ relativeMoniker: ".", iterator: end(StorageIterator) }),
  admin().deleteAllStorageContents(),
  destroy("a"),
]);
for (const { reason } of await Promise.allSettled(calls)) if (reason && !(reason instanceof api.MethodError)) throw reason;

await create("last");
const exposed = ctx.endpoints(Directory);
await query().openDirectory({ moniker: "pool:last", dirType: OpenDirType.EXPOSED_DIR, object: exposed.server });
await ctx.connectIn(Echo, exposed.proxy).echoString({ value: "" });
const wasStored = await ctx.files.exists("/raw/pool:last:0/data/me");
await destroy("last");
console.log(wasStored, await ctx.files.exists("/raw/pool:last:0"));`;

const FILES = {
  "root.cml": runs("manager.ts", {
    children: [child("disk"), child("user")],
    collections: [POOL],
    capabilities: [
      { storage: "notes", from: "#disk", backing_dir: "raw", storage_id: "static_instance_id_or_moniker" },
    ],
    use: [
      fromFramework("component.Realm", "sys2.RealmQuery", "sys2.LifecycleController", "sys2.RouteValidator"),
      { protocol: "fuchsia.component.StorageAdmin", from: "#notes" },
      { directory: "raw", from: "#disk", path: "/raw", rights: ["r*"] },
    ],
    offer: [{ storage: "notes", from: "self", to: ["#pool", "#user"] }],
  }),
  "manager.ts": program(MANAGER, IMPORTS),
  "disk.cml": runs("disk.ts", {
    capabilities: [{ directory: "raw", path: "/raw", rights: ["rw*"] }],
    expose: [{ directory: "raw", from: "self" }],
  }),
  "disk.ts": program('ctx.serveDirectory("raw", {});'),
  "user.cml": runs("user.ts", { ...servesEcho, use: [{ storage: "notes", path: "/notes" }] }),
  "user.ts": program(`await ctx.files.write("/notes/me", "").catch(() => {}); ${ECHOING}`),
};

test.each([{ seed: 1 }, { seed: 2 }, { seed: 3 }, { isolate: true }])(
  "calls that race on the same instances each get an answer, and the realm works after them, with %o",
  async (options) => {
    const realm = await launchFiles(FILES, options);
    expect(await realm.exited(".")).toMatchObject({ code: 0 });
    expect(messagesOf(realm, ".")).toContain("true false");
  },
);
