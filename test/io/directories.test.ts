import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { bind, type Channel, type Context, type Event, serve } from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { Directory, File, Flags, PERM_READABLE, PERM_WRITABLE } from "realm-runner/fidl/fuchsia.io";
import { expect, test } from "vitest";
import { folderWith } from "../support/files.ts";
import { child, messagesOf } from "../support/realm.ts";
import { actAs, mocked, statusOf } from "./support.ts";

/** `server` provides the directory `d`, which `user` has at `/d`. */
const served = (use: object, offer: object = {}, expose: object = {}) => ({
  "root.cml": {
    children: [child("server"), child("user")],
    offer: [{ directory: "d", from: "#server", to: "#user", ...offer }],
  },
  "server.cml": mocked({
    capabilities: [{ directory: "d", path: "/out/d", rights: ["rw*"] }],
    expose: [{ directory: "d", from: "self", ...expose }],
  }),
  "user.cml": mocked({ use: [{ directory: "d", path: "/d", ...use }] }),
});

/** The root's parent provides `d` from a host folder. */
function hosted(host: string, rights?: string[], use: object = {}, storage?: string) {
  const files = {
    "realm.config.json5": { parent: [{ directory: "d", host, rights }] },
    "root.cml": { children: [child("user")], offer: [{ directory: "d", from: "parent", to: "#user" }] },
    "user.cml": mocked({ use: [{ directory: "d", path: "/d", rights: rights ?? ["r*"], ...use }] }),
  };
  return actAs(files, { storage });
}

test("a method of Fuchsia's that is not simulated answers NOT_SUPPORTED and is logged once, and the connection stays good", async () => {
  const { ctx, realm } = await hosted(folderWith({ f: "" }));
  const directory = bind(Directory, ctx.files.openDirectory("/d"));
  const calls = [
    directory.removeExtendedAttribute({ name: Buffer.from("a") }),
    directory.setFlags({ flags: 0n }),
    directory.advisoryLock({ request: {} }),
    directory.removeExtendedAttribute({ name: Buffer.from("a") }),
    directory.getExtendedAttribute({ name: Buffer.from("a") }),
    directory.createSymlink({ name: "a", target: Buffer.from("f"), connection: null }),
  ];
  expect(await Promise.all(calls.map(statusOf))).toEqual(calls.map(() => "NOT_SUPPORTED"));
  expect(await statusOf(directory.rewind())).toBe("OK");
  expect(realm.logs().map(({ message }) => /does not simulate fuchsia.io\/(\S+),/.exec(message)?.[1])).toEqual([
    "Node.RemoveExtendedAttribute",
    "AdvisoryLocking.AdvisoryLock",
    "Node.GetExtendedAttribute",
    "Directory.CreateSymlink",
  ]);
});

test("a host folder reports the size of the host's file system", async () => {
  const { ctx } = await hosted(folderWith({ f: "" }));
  const { info } = await bind(Directory, ctx.files.openDirectory("/d")).queryFilesystem();
  expect(info?.usedBytes).toBeGreaterThan(0n);
  expect(info?.totalBytes).toBeGreaterThan(info?.usedBytes ?? 0n);
});

test("subdirs join from the provider to the user, and a read-only route refuses every change", async () => {
  const server = (ctx: Context) => void ctx.serveDirectory("d", { secret: "", a: { "b/c/f": "found" } });
  const { ctx } = await actAs(served({ rights: ["r*"], subdir: "c" }, { subdir: "b" }, { subdir: "a" }), {
    mocks: { server },
  });
  const { files } = ctx;
  expect(await files.readText("/d/f")).toBe("found");
  const changes = [
    files.write("/d/f", ""),
    files.append("/d/f", ""),
    files.makeDirectory("/d/x"),
    files.remove("/d/f"),
    files.rename("/d/f", "/d/g"),
  ];
  expect(new Set(await Promise.all(changes.map(statusOf)))).toEqual(new Set(["ACCESS_DENIED"]));
  await expect(files.append("/d/f", "")).rejects.toThrow("does not grant write_bytes, modify_directory");
  await expect(files.read("/d/secret")).rejects.toThrow('there is no "secret"');
});

test("a route that may only write cannot read, nor move a file to where it could", async () => {
  const server = (ctx: Context) => void ctx.serveDirectory("d", { sub: {} });
  const { ctx } = await actAs(served({ rights: ["w*"] }), { mocks: { server } });
  await ctx.files.write("/d/f", "x");
  await ctx.files.rename("/d/f", "/d/g");
  expect(await statusOf(ctx.files.read("/d/g"))).toBe("ACCESS_DENIED");
  expect(await statusOf(ctx.files.rename("/d/g", "/d/sub/g"))).toBe("ACCESS_DENIED");
});

test("a provider sees its users' writes, and can keep a directory read-only whatever the route says", async () => {
  let own: Context["files"] | undefined;
  const serving = (writable: boolean) => (ctx: Context) => {
    own = ctx.serveDirectory("d", {}, { writable });
  };
  const open = await actAs(served({ rights: ["rw*"] }), { mocks: { server: serving(true) } });
  await open.ctx.files.write("/d/f", "theirs");
  expect(await own?.readText("f")).toBe("theirs");

  const closed = await actAs(served({ rights: ["rw*"] }), { mocks: { server: serving(false) } });
  expect(await statusOf(closed.ctx.files.write("/d/f", ""))).toBe("ACCESS_DENIED");
  await own?.write("f", "mine");
  expect(await closed.ctx.files.readText("/d/f")).toBe("mine");
});

test("a provider that checks nothing is never asked for more than the route grants", async () => {
  const asked: string[] = [];
  function server(ctx: Context) {
    const note = (what: string, reply?: object) => () => {
      asked.push(what);
      return reply;
    };
    function serveAnything(end: Channel, flags = 0n) {
      if (flags & Flags.PROTOCOL_FILE) {
        const read = note("read", { data: Uint8Array.of(1) });
        serve(File, end, { read, write: note("write", { actualCount: 1n }), resize: note("resize") } as never);
      } else {
        serve(Directory, end, {
          open({ path, flags, object }: { path: string; flags: bigint; object: Channel }) {
            asked.push(
              flags & ((PERM_WRITABLE & ~PERM_READABLE) | Flags.PERM_INHERIT_WRITE) ? "open to write" : `open ${path}`,
            );
            serveAnything(object, flags);
          },
          clone: ({ request }: { request: Channel }) => serveAnything(request),
          unlink: note("unlink"),
          getToken: note("token", { s: 0, token: null }),
        } as never);
      }
    }
    const { proxy, server } = ctx.endpoints(Directory);
    serveAnything(server);
    ctx.serveDirectory("d", proxy);
  }
  const { ctx } = await actAs(served({ rights: ["r*"], subdir: "sub" }), { mocks: { server } });
  const top = bind(Directory, ctx.files.openDirectory("/d"));
  const { proxy: clone, server: request } = ctx.endpoints(Directory);
  top.clone({ request });
  function open<P extends File | Directory>(protocol: P, path: string, flags: bigint) {
    const { proxy, server } = ctx.endpoints(protocol);
    clone.open({ path, flags, options: {}, object: server });
    return proxy;
  }

  const file = open(File, "f", Flags.PROTOCOL_FILE | PERM_READABLE);
  expect([...(await file.read({ count: 1n })).data]).toEqual([1]);
  const attempts = [
    () => file.write({ data: Uint8Array.of(1) }),
    () => file.resize({ length: 0n }),
    () => clone.unlink({ name: "f", options: {} }),
    () => clone.getToken(),
    () => open(Directory, "inherits", PERM_READABLE | Flags.PERM_INHERIT_WRITE).unlink({ name: "f", options: {} }),
    () => open(Directory, "service", Flags.PROTOCOL_SERVICE).unlink({ name: "f", options: {} }),
    () => open(File, "f", Flags.PROTOCOL_FILE | PERM_WRITABLE).sync(),
    () => open(File, "f", Flags.PROTOCOL_FILE | Flags.FILE_TRUNCATE).sync(),
    () => open(File, "f", Flags.PROTOCOL_FILE | Flags.FLAG_MAYBE_CREATE).sync(),
  ];
  for (const attempt of attempts) expect(await statusOf(attempt()), String(attempt)).toBe("ACCESS_DENIED");
  expect(await statusOf(open(Directory, "..", PERM_READABLE).sync())).toBe("BAD_PATH");
  await ctx.sleep(1n);
  expect(asked).toEqual(["open sub", "open f", "read", "open inherits", "open service"]);
});

test("a protocol in a routed directory is reached by its path, or through a connection to the directory", async () => {
  function server(ctx: Context) {
    const { proxy, server } = ctx.endpoints(Directory);
    const echo = { echoString: ({ value }: { value: string }) => ({ response: value }) };
    const open = ({ object }: { object: Channel }) => serve(Echo, object, echo as never);
    serve(Directory, server, { open } as never);
    ctx.serveDirectory("d", proxy);
  }
  const { ctx } = await actAs(served({ rights: ["r*"] }), { mocks: { server } });
  expect(await ctx.connectAt(Echo, "/d/echo").echoString({ value: "a" })).toEqual({ response: "a" });
  const root = ctx.files.openDirectory("/");
  expect(await ctx.connectIn(Echo, root, { name: "d/echo" }).echoString({ value: "b" })).toEqual({ response: "b" });
  expect((await ctx.filesIn(root).list()).map(({ name }) => name)).toEqual(["d", "pkg"]);
});

test("/pkg is the folder above meta, read-only, and a part of it can be routed from the framework or served", async () => {
  const { ctx } = await actAs({
    "root.cml": {
      children: [child("user"), child("server")],
      offer: [
        { directory: "pkg", from: "framework", to: "#user", as: "assets", subdir: "assets" },
        { directory: "d", from: "#server", to: "#user" },
      ],
    },
    "assets/logo": "root's",
    "app/meta/user.cml": mocked({
      use: [
        { directory: "assets", path: "/assets", rights: ["r*"] },
        { directory: "d", path: "/d", rights: ["rw*"] },
      ],
    }),
    "app/data/own": "own",
    "lib/server.cml": { ...served({})["server.cml"], program: { runner: "node", binary: "server.ts" } },
    "lib/server.ts": 'export default (ctx) => void ctx.serveDirectory("d", "/pkg/share");',
    "lib/share/f": "shared",
  });
  const texts = ["/pkg/data/own", "/assets/logo", "/d/f"].map((path) => ctx.files.readText(path));
  expect(await Promise.all(texts)).toEqual(["own", "root's", "shared"]);
  for (const top of ["/pkg", "/assets", "/d"])
    expect(await statusOf(ctx.files.write(`${top}/new`, "")), top).toBe("ACCESS_DENIED");
});

test("a host folder is read-only unless its rights say otherwise, and a missing one is named", async () => {
  const host = folderWith({ f: "old" });
  const reader = await hosted(host);
  expect(await reader.ctx.files.readText("/d/f")).toBe("old");
  expect(await statusOf(reader.ctx.files.write("/d/f", "new"))).toBe("ACCESS_DENIED");
  await (await hosted(host, ["rw*"])).ctx.files.write("/d/f", "new");
  expect([readdirSync(host), readFileSync(join(host, "f"), "utf8")]).toEqual([["f"], "new"]);

  const missing = await hosted(join(host, "none"));
  await expect(missing.ctx.files.list("/d")).rejects.toThrow(/host folder of directory "d", .*none, does not exist/);
  expect(messagesOf(missing.realm)).toHaveLength(1);
});

test("a symbolic link is followed only within its own folder, however it is moved about", async () => {
  const host = folderWith({ secret: "secret", "sub/v2/f": "inside", "sub/was/secret": "" });
  const links = { latest: "v2", up: "..", absolute: join(host, "secret"), dangling: "../made" };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(host, "sub", name));
  const { ctx } = await hosted(host, ["rw*"], { subdir: "sub" });
  const { files } = ctx;
  expect(await files.readText("/d/latest/f")).toBe("inside");
  const escapes = [
    files.read("/d/up/secret"),
    files.read("/d/absolute"),
    files.write("/d/absolute", ""),
    files.list("/d/up"),
  ];
  expect(new Set(await Promise.all(escapes.map(statusOf)))).toEqual(new Set(["ACCESS_DENIED"]));
  expect(await statusOf(files.append("/d/dangling", "x"))).toBe("NOT_FOUND");

  const stale = ctx.filesIn(files.openDirectory("/d/was"));
  await stale.list();
  await files.remove("/d/was", { recursive: true });
  await files.rename("/d/up", "/d/was");
  expect(await statusOf(stale.read("secret"))).toBe("NOT_FOUND");

  await files.remove("/d/latest", { recursive: true });
  await files.remove("/d/was", { recursive: true });
  expect(await files.readText("/d/v2/f")).toBe("inside");
  expect([readdirSync(host), readFileSync(join(host, "secret"), "utf8")]).toEqual([["secret", "sub"], "secret"]);
});

test("the storage folder cannot be reached through a host folder that holds it", async () => {
  const host = folderWith({ "a/f": "" });
  const { ctx } = await hosted(host, ["rw*"], {}, join(host, "a/state"));
  expect(await ctx.files.list("/d/a")).toEqual([{ name: "f", type: "file" }]);
  expect(await statusOf(ctx.files.read("/d/a/state/format-version"))).toBe("ACCESS_DENIED");
  expect(await statusOf(ctx.files.rename("/d/a", "/d/b"))).toBe("ACCESS_DENIED");
});

test("a token is good only for a directory that its holder may modify", async () => {
  const { ctx } = await hosted(folderWith({ f: "" }), ["rw*"]);
  expect(await statusOf(bind(Directory, ctx.files.openDirectory("/d")).getToken())).toBe("ACCESS_DENIED");
  const writer = bind(Directory, ctx.files.openDirectory("/d", { writable: true }));
  const dstParentToken: Event = ctx.zx.createEvent();
  expect(await statusOf(writer.rename({ src: "f", dstParentToken, dst: "g" }))).toBe("NOT_SUPPORTED");
});
