import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Context } from "realm-runner";
import {
  Error as Code,
  DeletionError,
  StatusError,
  StorageAdmin,
  StorageIterator,
} from "realm-runner/fidl/fuchsia.component";
import { Directory } from "realm-runner/fidl/fuchsia.io";
import { StorageAdmin as OlderStorageAdmin, RealmQuery } from "realm-runner/fidl/fuchsia.sys2";
import type { LaunchOptions } from "realm-runner/testing";
import { expect, test } from "vitest";
import { actAs, withData } from "../io/support.ts";
import { folderWith } from "../support/files.ts";
import { child, launchFiles, messagesOf, program, runs } from "../support/realm.ts";
import { actAsRoot, drain, EAGER, errorOf, fromFramework, namesIn, POOL } from "./support.ts";

const ID = "0123456789abcdef".repeat(4);

/** The root declares `notes` on a directory that `disk` serves. Each writer stores its moniker there, and exits. */
async function setUp(storage: object = {}, options?: LaunchOptions) {
  const root = await actAsRoot(
    {
      children: [child("disk"), child("writer"), child("writer", { name: "twin" })],
      collections: [POOL, { ...POOL, name: "unserved" }],
      capabilities: [
        {
          storage: "notes",
          from: "#disk",
          backing_dir: "raw",
          storage_id: "static_instance_id_or_moniker",
          ...storage,
        },
      ],
      use: [
        { protocol: "fuchsia.component.StorageAdmin", from: "#notes" },
        { directory: "raw", from: "#disk", path: "/raw", rights: ["r*"], dependency: "weak" },
        fromFramework("sys2.RealmQuery"),
      ],
      offer: [{ storage: "notes", from: "self", to: ["#writer", "#twin", "#pool"] }],
    },
    {
      "disk.cml": runs("disk.ts", {
        capabilities: [{ directory: "raw", path: "/raw", rights: ["rw*"] }],
        expose: [{ directory: "raw", from: "self" }],
      }),
      "disk.ts": program('ctx.serveDirectory("raw", {});'),
      "nest.cml": { children: [child("writer")], offer: [{ storage: "notes", from: "parent", to: "#writer" }] },
      "writer.cml": runs("writer.ts", { use: [{ storage: "notes", path: "/notes" }] }),
      "writer.ts": program('await ctx.files.write("/notes/me", ctx.moniker).catch(() => console.log("refused"));'),
    },
    options,
  );
  const { ctx, realm } = root;
  const admin = ctx.connect(StorageAdmin);
  async function write(moniker: string) {
    await (moniker.includes(":") ? root.create(moniker, "writer", EAGER) : realm.start(moniker));
    return realm.exited(moniker);
  }
  async function usersUnder(relativeMoniker: string, asked = admin) {
    const { proxy, server } = ctx.endpoints(StorageIterator);
    await asked.listStorageInRealm({ relativeMoniker, iterator: server });
    return (await drain(async () => (await proxy.next()).relativeMonikers)).sort();
  }
  return { ...root, admin, write, usersUnder };
}

async function filesUnder(files: Context["files"], folder: string): Promise<string[]> {
  const found: string[] = [];
  for (const { name, type } of await files.list(folder))
    found.push(...(type === "directory" ? await filesUnder(files, `${folder}/${name}`) : [`${folder}/${name}`]));
  return found;
}

test("a destroyed child's folder is gone from a program's directory before DestroyChild returns", async () => {
  const { ctx, write, destroy } = await setUp();
  await write("pool:a");
  expect(await ctx.files.readText("/raw/pool:a:0/data/me")).toBe("pool:a");
  await destroy("pool:a");
  expect(await namesIn(ctx.files, "/raw")).toEqual([]);
});

test("a child whose storage is not routed still runs, and can be destroyed", async () => {
  const { realm, write, destroy } = await setUp();
  expect(await write("unserved:a")).toMatchObject({ code: 0 });
  await destroy("unserved:a");
  await realm.nextEvent({ type: "destroyed", moniker: "unserved:a" });
});

test("the admin lists the users that exist, and opens and empties each one's folder", async () => {
  const { ctx, admin, write, usersUnder, destroy } = await setUp();
  await write("pool:a");
  await write("pool:b");
  expect([await usersUnder("."), await usersUnder("pool:a")]).toEqual([
    ["pool:a", "pool:b", "twin", "writer"],
    ["pool:a"],
  ]);
  await destroy("pool:a");
  expect(await usersUnder(".")).toEqual(["pool:b", "twin", "writer"]);

  const { proxy, server } = ctx.endpoints(Directory);
  await admin.openStorage({ relativeMoniker: "pool:b", object: server });
  expect(await ctx.filesIn(proxy).readText("me")).toBe("pool:b");
  await admin.deleteComponentStorage({ relativeMoniker: "pool:b" });
  expect(await namesIn(ctx.files, "/raw")).toEqual([]);
});

test.each([
  [{}, "/raw"],
  [{ subdir: "users" }, "/raw/users"],
])("the admin of storage with %o deletes every user's files", async (storage, top) => {
  const { ctx, admin, write } = await setUp(storage, { instanceIds: { "/twin": ID } });
  expect(await errorOf(admin.deleteAllStorageContents(), DeletionError)).toBe("NONE_AVAILABLE");
  for (const moniker of ["writer", "twin", "pool:a"]) await write(moniker);
  expect(await filesUnder(ctx.files, "/raw")).toEqual(
    [ID, "pool:a:0/data", "writer:0/data"].map((at) => `${top}/${at}/me`),
  );
  await admin.deleteAllStorageContents();
  expect(await filesUnder(ctx.files, "/raw")).toEqual([]);
});

test("the admin reaches a user that is a grandchild, which has never run, and deletes its files", async () => {
  const { ctx, admin, create, usersUnder } = await setUp({ subdir: "users" });
  await create("pool:a", "nest");
  expect(await usersUnder("pool:a")).toEqual(["pool:a/writer"]);
  const { proxy, server } = ctx.endpoints(Directory);
  await admin.openStorage({ relativeMoniker: "pool:a/writer", object: server });
  await ctx.filesIn(proxy).write("note", "x");
  expect(await filesUnder(ctx.files, "/raw")).toEqual(["/raw/users/pool:a:0/children/writer:0/data/note"]);
  await admin.deleteAllStorageContents();
  expect(await filesUnder(ctx.files, "/raw")).toEqual([]);
});

test("static_instance_id storage serves only a user that has an ID, by which the admin finds it", async () => {
  const { ctx, realm, admin, write } = await setUp(
    { storage_id: "static_instance_id" },
    { instanceIds: { "/writer": ID } },
  );
  await write("writer");
  await write("twin");
  expect(messagesOf(realm, "twin")).toEqual([expect.stringContaining("instanceIds"), "refused"]);

  const { proxy, server } = ctx.endpoints(Directory);
  await admin.openComponentStorageById({ id: ID, object: server });
  expect(await ctx.filesIn(proxy).readText("me")).toBe("writer");
  const byId = (id: string) => admin.openComponentStorageById({ id, object: ctx.endpoints(Directory).server });
  expect([await errorOf(byId("f".repeat(64)), Code), await errorOf(byId("xyz"), Code)]).toEqual([
    "RESOURCE_NOT_FOUND",
    "INVALID_ARGUMENTS",
  ]);
});

test("RealmQuery leads to the same admin, which has its older name too", async () => {
  const { ctx, usersUnder } = await setUp();
  const { proxy, server } = ctx.endpoints(OlderStorageAdmin);
  await ctx.connect(RealmQuery).openStorageAdmin({ moniker: ".", storageName: "notes", serverEnd: server });
  expect(await usersUnder(".", proxy)).toEqual(["twin", "writer"]);
});

test("deleting storage that was never used fails, and makes no folder", async () => {
  const { ctx, realm, admin } = await setUp();
  expect(await errorOf(admin.deleteComponentStorage({ relativeMoniker: "writter" }), Code)).toBe("INTERNAL");
  expect(messagesOf(realm, ".")).toEqual([expect.stringMatching(/DeleteComponentStorage failed.*writter/)]);
  expect(await namesIn(ctx.files, "/raw")).toEqual([]);
});

test("the status is that of the whole file system behind the storage", async () => {
  const { admin, write } = await setUp({ subdir: "under" });
  await write("writer");
  await write("twin");
  expect(await admin.getStatus()).toEqual({ usedSize: 10n, totalSize: 10n + 2n ** 30n });
  await admin.deleteAllStorageContents();
  expect(await admin.getStatus()).toMatchObject({ usedSize: 0n });
});

test("there is no status, and nothing to delete from, if the backing directory cannot be reached", async () => {
  const { admin } = await setUp({ backing_dir: "absent" });
  expect(await errorOf(admin.getStatus(), StatusError)).toBe("PROVIDER");
  expect(await errorOf(admin.deleteAllStorageContents(), DeletionError)).toBe("CONNECTION");
});

test("a component that has an ID keeps its files when its moniker changes", async () => {
  const storage = folderWith({});
  const before = await actAs(withData, { storage, instanceIds: { "/user": ID } });
  await before.ctx.files.write("/data/kept", "yes");
  await before.realm.destroy();
  expect(existsSync(join(storage, "storage/data", `@${ID}`, "kept"))).toBe(true);

  const root = {
    children: [child("user", { name: "moved" })],
    offer: [{ storage: "data", from: "parent", to: "#moved" }],
  };
  const after = await actAs({ ...withData, "root.cml": root }, { storage, instanceIds: { "/moved": ID } }, "moved");
  expect(await after.ctx.files.readText("/data/kept")).toBe("yes");
});

test.each([
  [{ "/user": "abc" }, /64/],
  [{ "/user": ID, "/other": ID }, /has the instance ID of "\/user"/],
])("the instance IDs %o are refused", async (instanceIds, message) => {
  await expect(launchFiles({ ...withData, "realm.config.json5": { instanceIds } })).rejects.toThrow(message);
});
