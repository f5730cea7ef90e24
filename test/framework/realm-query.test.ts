import { bind, type Channel, unpersist } from "realm-runner";
import { $Component } from "realm-runner/fidl/fuchsia.component.decl";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { Directory } from "realm-runner/fidl/fuchsia.io";
import * as sys2 from "realm-runner/fidl/fuchsia.sys2";
import { expect, test } from "vitest";
import { child, ECHO, launchFiles, offerEcho, runs, servesEcho, usesEcho } from "../support/realm.ts";
import { actAsRoot, drain, echoed, errorOf, fromFramework, namesIn, POOL } from "./support.ts";

const { OpenDirType, OpenError, GetDeclarationError, GetStructuredConfigError } = sys2;

async function setUp() {
  const root = await actAsRoot(
    {
      children: [child("server"), child("shell"), { name: "lost", url: "fuchsia-pkg://example.com/lost#meta/gone.cm" }],
      collections: [POOL],
      use: [fromFramework("sys2.RealmQuery", "sys2.LifecycleController"), { protocol: ECHO, from: "#server" }],
      offer: [offerEcho("#server", "#shell")],
    },
    {
      "server.cml": { ...servesEcho, config: { level: { type: "uint8" } }, ...runs("server.ts") },
      "shell.cml": usesEcho,
    },
    { config: { "/server": { level: 3 } } },
  );
  const { ctx } = root;
  const query = ctx.connect(sys2.RealmQuery);
  const resolve = (moniker: string) => ctx.connect(sys2.LifecycleController).resolveInstance({ moniker });
  async function open(moniker: string, dirType: sys2.OpenDirType) {
    const { proxy, server } = ctx.endpoints(Directory);
    await query.openDirectory({ moniker, dirType, object: server });
    return proxy;
  }
  return { ...root, query, resolve, open };
}

async function declIn({ iterator }: { iterator: Channel }) {
  const bytes = bind(sys2.ManifestBytesIterator, iterator);
  return unpersist($Component, Uint8Array.from(await drain(async () => (await bytes.next()).infos)));
}

async function instancesIn({ iterator }: { iterator: Channel }) {
  const instances = bind(sys2.InstanceIterator, iterator);
  return drain(async () => (await instances.next()).infos);
}

test("an instance is described as far as it has got, and asking resolves nothing", async () => {
  const { ctx, query } = await setUp();
  const get = async (moniker: string) => (await query.getInstance({ moniker })).instance;
  expect(await get(".")).toMatchObject({ moniker: ".", resolvedInfo: { executionInfo: {} } });
  expect(await get("./server")).toEqual({ moniker: "server", url: "#meta/server.cm" });
  expect(await get("lost")).toEqual({ moniker: "lost", url: "fuchsia-pkg://example.com/lost#meta/gone.cm" });
  await echoed(ctx.connect(Echo));
  expect((await get("server")).resolvedInfo?.executionInfo?.startReason).toContain(ECHO);
  expect((await instancesIn(await query.getAllInstances())).map(({ moniker }) => moniker).sort()).toEqual([
    ".",
    "lost",
    "server",
    "shell",
  ]);
});

test("a declaration is given in Fuchsia's compiled form, also for a child that does not exist yet", async () => {
  const { query } = await setUp();
  const own = await declIn(await query.getResolvedDeclaration({ moniker: "." }));
  expect([own.uses?.length, own.children?.map(({ name }) => name)]).toEqual([4, ["server", "shell", "lost"]]);
  const future = { parent: ".", childLocation: { collection: "pool" }, url: "#meta/server.cm" };
  expect((await declIn(await query.resolveDeclaration(future))).exposes).toMatchObject([
    { protocol: { sourceName: ECHO, source: { self: {} } } },
  ]);
});

test("structured config is given by key, with its type", async () => {
  const { query, resolve } = await setUp();
  await resolve("server");
  expect((await query.getStructuredConfig({ moniker: "server" })).config.fields).toEqual([
    { key: "level", value: { single: { uint8: 3 } } },
  ]);
});

test("each question that has no answer has Fuchsia's error", async () => {
  const { query, open, resolve } = await setUp();
  await resolve("shell");
  expect([
    await errorOf(query.getInstance({ moniker: "nobody" }), sys2.GetInstanceError),
    await errorOf(query.getInstance({ moniker: "a//b" }), sys2.GetInstanceError),
    await errorOf(query.getResolvedDeclaration({ moniker: "lost" }), GetDeclarationError),
    await errorOf(query.getStructuredConfig({ moniker: "server" }), GetStructuredConfigError),
    await errorOf(query.getStructuredConfig({ moniker: "." }), GetStructuredConfigError),
    await errorOf(open("server", OpenDirType.EXPOSED_DIR), OpenError),
    await errorOf(open("shell", OpenDirType.OUTGOING_DIR), OpenError),
    await errorOf(open("shell", OpenDirType.RUNTIME_DIR), OpenError),
  ]).toEqual([
    "INSTANCE_NOT_FOUND",
    "BAD_MONIKER",
    "INSTANCE_NOT_RESOLVED",
    "INSTANCE_NOT_RESOLVED",
    "NO_CONFIG",
    "INSTANCE_NOT_RESOLVED",
    "NO_SUCH_DIR",
    "INSTANCE_NOT_RUNNING",
  ]);
});

test("each of a component's five directories can be opened", async () => {
  const { ctx, open, resolve } = await setUp();
  await resolve("server");
  const list = async (type: sys2.OpenDirType) => namesIn(ctx.filesIn(await open("server", type)));
  expect(await list(OpenDirType.EXPOSED_DIR)).toEqual([ECHO]);
  expect(await list(OpenDirType.NAMESPACE_DIR)).toEqual(["pkg"]);
  expect(await list(OpenDirType.PACKAGE_DIR)).toContain("server.ts");
  expect(await echoed(ctx.connectIn(Echo, await open("server", OpenDirType.EXPOSED_DIR)))).toBe("hi");
  const outgoing = await open("server", OpenDirType.OUTGOING_DIR);
  expect(await echoed(ctx.connectIn(Echo, outgoing, { name: `svc/${ECHO}` }))).toBe("hi");
  const runtime = ctx.filesIn(await open("server", OpenDirType.RUNTIME_DIR));
  expect(await namesIn(runtime, "elf")).toEqual(["job_id", "process_id", "process_start_time"]);
  expect(await runtime.readText("elf/process_id")).toMatch(/^\d+$/);
});

test('the listings of a namespace and an exposed directory give the type of each entry, and "./" is the scope', async () => {
  const { ctx, query, open, resolve } = await setUp();
  await Promise.all([resolve("server"), resolve("shell")]);
  const [exposed, namespace] = [open("server", OpenDirType.EXPOSED_DIR), open("shell", OpenDirType.NAMESPACE_DIR)];
  const files = ctx.filesIn(await namespace);
  expect(await files.list()).toContainEqual({ name: "svc", type: "directory" });
  for (const entries of [await ctx.filesIn(await exposed).list(), await files.list("svc")])
    expect(entries).toEqual([{ name: ECHO, type: "protocol" }]);
  expect((await query.getInstance({ moniker: "./" })).instance.moniker).toBe(".");
});

test("a component with no program has a namespace that works", async () => {
  const { ctx, query, resolve } = await setUp();
  await resolve("shell");
  const { namespace } = await query.constructNamespace({ moniker: "shell" });
  const svc = namespace.find(({ path }) => path === "/svc")?.directory as Channel;
  expect(await echoed(ctx.connectIn(Echo, svc))).toBe("hi");
});

test("from the framework, it shows only the subtree of the component that names the framework", async () => {
  const realm = await launchFiles({
    "root.cml": { children: [child("team"), child("leaf")] },
    "team.cml": { children: [child("leaf", { name: "inner" })], expose: [fromFramework("sys2.RealmQuery")] },
    "leaf.cml": {},
  });
  const query = realm.connect(sys2.RealmQuery, "team");
  expect((await instancesIn(await query.getAllInstances())).map(({ moniker }) => moniker)).toEqual([".", "inner"]);
  expect(await errorOf(query.getInstance({ moniker: "leaf" }), sys2.GetInstanceError)).toBe("INSTANCE_NOT_FOUND");
});

test("a component can read what was resolved for it", async () => {
  const { ctx, manager } = await setUp();
  const { decl, package: own } = (await manager.getResolvedInfo()).resolvedInfo;
  const { vmo, size } = decl?.buffer ?? expect.unreachable();
  expect(unpersist($Component, vmo.read(0, Number(size))).collections).toMatchObject([{ name: "pool" }]);
  expect(await namesIn(ctx.filesIn(own?.directory as Channel))).toContain("root.cml");
});
