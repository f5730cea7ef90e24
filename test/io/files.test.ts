import { createHash } from "node:crypto";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { bind, close, closed, type Event, nextEvent } from "realm-runner";
import { Directory, File, Flags, PERM_READABLE, PERM_WRITABLE, SeekOrigin } from "realm-runner/fidl/fuchsia.io";
import { describe, expect, test } from "vitest";
import { folderWith } from "../support/files.ts";
import { eager, logOf, program, runs } from "../support/realm.ts";
import { actAs, statusOf, withData } from "./support.ts";

const bytes = (text: string) => new TextEncoder().encode(text);

describe.each(["in memory", "on the host"])("storage %s", (where) => {
  async function open() {
    const storage = where === "in memory" ? undefined : folderWith();
    const { realm, ctx } = await actAs(withData, { storage });
    const data = bind(Directory, ctx.files.openDirectory("/data", { writable: true }));
    function openFile(path: string, flags: bigint) {
      const { proxy, server } = ctx.endpoints(File);
      data.open({ path, flags: flags | Flags.PROTOCOL_FILE, options: {}, object: server });
      return proxy;
    }
    return { realm, ctx, files: ctx.files, data, openFile, storage };
  }

  test("files are written, appended to, read, listed, renamed and removed", async () => {
    const { files } = await open();
    await files.makeDirectory("/data/a/b");
    await files.makeDirectory("/data/a");
    await files.write("/data/a/é.txt", "one");
    await files.append("/data/a/é.txt", bytes(", two"));
    await files.append("/data/empty", "");
    expect(await files.readText("/data/a/é.txt")).toBe("one, two");
    expect(await files.stat("/data/a/é.txt")).toMatchObject({ type: "file", size: 8 });
    expect(await files.list("/data/a")).toEqual([
      { name: "b", type: "directory" },
      { name: "é.txt", type: "file" },
    ]);
    await files.rename("/data/a/é.txt", "/data/empty");
    await files.rename("/data/a", "/data/z");
    expect(await files.readText("/data/empty")).toBe("one, two");
    expect([await files.exists("/data/z/b"), await files.exists("/data/a")]).toEqual([true, false]);
    await files.remove("/data/z", { recursive: true });
    await files.remove("/data/empty");
    expect(await files.list("/data")).toEqual([]);
  });

  test("a file or a listing that takes many messages arrives whole", async () => {
    const { files } = await open();
    for (const size of [0, 8192, 8193, 300_000]) {
      const contents = Uint8Array.from({ length: size }, (_, index) => index % 251);
      await files.write("/data/big", contents);
      expect(Buffer.compare(await files.read("/data/big"), contents)).toBe(0);
    }
    const names = Array.from({ length: 60 }, (_, index) => `${100 + index}`.padEnd(255, "x"));
    for (const name of names) await files.append(`/data/${name}`, "");
    expect((await files.list("/data")).map(({ name }) => name)).toEqual([...names, "big"]);
  });

  test("each mistake has its status, and changes nothing", async () => {
    const { files } = await open();
    await files.makeDirectory("/data/dir/inner");
    await files.write("/data/file", "kept");
    const attempts = [
      ["NOT_FOUND", () => files.read("/data/none")],
      ["NOT_FOUND", () => files.write("/data/none/file", "")],
      ["NOT_FOUND", () => files.remove("/data/none")],
      ["NOT_FOUND", () => files.rename("/data/none", "/data/other")],
      ["NOT_FOUND", () => files.list("/elsewhere")],
      ["NOT_FILE", () => files.read("/data/dir")],
      ["NOT_FILE", () => files.write("/data/dir", "")],
      ["NOT_FILE", () => files.rename("/data/file", "/data/dir")],
      ["NOT_DIR", () => files.list("/data/file")],
      ["NOT_DIR", () => files.makeDirectory("/data/file/dir")],
      ["NOT_DIR", () => files.rename("/data/dir", "/data/file")],
      ["NOT_EMPTY", () => files.remove("/data/dir")],
      ["INVALID_ARGS", () => files.rename("/data/dir", "/data/dir/inner/dir")],
      ["NOT_SUPPORTED", () => files.remove("/data")],
      ["NOT_SUPPORTED", () => files.write("/file", "")],
      ["BAD_PATH", () => files.read("/data/../pkg/root.cml")],
      ["BAD_PATH", () => files.write(`/data/${"x".repeat(256)}`, "")],
      ["BAD_PATH", () => files.write("/data/a\0b", "")],
      ["BAD_PATH", () => files.remove("/data/\ud800")],
      ["BAD_PATH", () => files.rename("/data/file", "/data/\ud800")],
      ["NOT_FOUND", () => files.remove("/data/𐐀")],
    ] as const;
    for (const [status, attempt] of attempts) expect(await statusOf(attempt()), String(attempt)).toBe(status);
    await expect(files.read("/data/none")).rejects.toThrow('NOT_FOUND: cannot read /data/none: there is no "none"');
    expect((await files.list("/data")).map(({ name }) => name)).toEqual(["dir", "file"]);
    expect(await files.readText("/data/file")).toBe("kept");
  });

  test("the server itself refuses a path or a name that would lead out", async () => {
    const { data, openFile } = await open();
    for (const path of ["..", "../x", "a/../../x", "a//b", "", "./x"]) {
      expect(await statusOf(openFile(path, PERM_READABLE).read({ count: 1n })), path).toBe("BAD_PATH");
    }
    expect(await statusOf(data.unlink({ name: "..", options: {} }))).toBe("BAD_PATH");
    const dstParentToken = (await data.getToken()).token as Event;
    expect(await statusOf(data.rename({ src: "a", dstParentToken, dst: "../b" }))).toBe("INVALID_ARGS");
  });

  test("a file connection has a position, and only the rights that it asked for", async () => {
    const { openFile, files, ctx } = await open();
    const file = openFile("f", PERM_READABLE | PERM_WRITABLE | Flags.FLAG_MUST_CREATE | Flags.FLAG_SEND_REPRESENTATION);
    expect(await nextEvent(file, "onRepresentation")).toEqual({ file: { isAppend: false } });
    await file.write({ data: bytes("abcdef") });
    await file.resize({ length: 2n });
    await file.writeAt({ data: bytes("z"), offset: 4n });
    expect(await file.seek({ origin: SeekOrigin.END, offset: -4n })).toEqual({ offsetFromStart: 1n });
    expect([...(await file.read({ count: 99n })).data]).toEqual([...bytes("b\0\0z")]);
    await file.updateAttributes({ modificationTime: 5_000_000_000n });
    expect((await files.stat("/data/f")).modified).toBe(5_000_000_000n);
    expect(await statusOf(file.seek({ origin: SeekOrigin.START, offset: -1n }))).toBe("OUT_OF_RANGE");
    expect(await statusOf(file.read({ count: 8193n }))).toBe("OUT_OF_RANGE");
    expect(await statusOf(openFile("f", Flags.FLAG_MUST_CREATE).sync())).toBe("ALREADY_EXISTS");

    const reader = openFile("f", Flags.PERM_READ_BYTES);
    const { proxy: clone, server } = ctx.endpoints(File);
    reader.clone({ request: server });
    await reader.close();
    await closed(reader);
    await files.remove("/data/f");
    expect([...(await clone.readAt({ count: 2n, offset: 0n })).data]).toEqual([...bytes("ab")]);
    const denied = [
      clone.write({ data: bytes("x") }),
      clone.resize({ length: 0n }),
      clone.getAttributes({ query: 1n }),
      clone.updateAttributes({ modificationTime: 0n }),
    ];
    expect(new Set(await Promise.all(denied.map(statusOf)))).toEqual(new Set(["ACCESS_DENIED"]));
  });

  test("a write that is given up, or fails, leaves the old contents and nothing else", async () => {
    const { files, openFile, data, storage } = await open();
    await files.write("/data/f", "old");
    const temporary = Flags.FLAG_CREATE_AS_UNNAMED_TEMPORARY | Flags.PERM_WRITE_BYTES;
    const link = async (file: ReturnType<typeof openFile>) =>
      statusOf(file.linkInto({ dstParentToken: (await data.getToken()).token as Event, dst: "f" }));

    const abandoned = openFile(".", temporary | Flags.FILE_TRUNCATE);
    await abandoned.write({ data: bytes("half") });
    close(abandoned);
    const failed = openFile(".", temporary | Flags.FILE_TRUNCATE);
    expect(await statusOf(failed.writeAt({ data: bytes("x"), offset: 2n ** 40n }))).toBe("FILE_BIG");
    expect(await link(failed)).toBe("NOT_FOUND");
    expect(await link(openFile(".", temporary))).toBe("ALREADY_EXISTS");

    expect(await files.list("/data")).toEqual([{ name: "f", type: "file" }]);
    expect(await files.readText("/data/f")).toBe("old");
    if (storage) expect(readdirSync(join(storage, "staging"))).toEqual([]);
  });

  test("a watcher hears what exists, then each change, and ends with its directory", async () => {
    const { files } = await open();
    await files.makeDirectory("/data/d/old");
    const heard: string[] = [];
    for await (const { type, name } of files.watch("/data/d")) {
      heard.push(`${type} ${name}`);
      if (type !== "idle") continue;
      await files.write("/data/d/a", "");
      await files.rename("/data/d/a", "/data/d/b");
      await files.remove("/data/d", { recursive: true });
    }
    expect(heard).toEqual(["existing old", "idle ", "added a", "removed a", "added b", "removed b", "removed old"]);
  });
});

test.each([false, true])("the file API and a served directory are the same with isolate: %s", async (isolate) => {
  const log = await logOf(
    {
      "root.cml": {
        children: [eager("user"), eager("server")],
        offer: [
          { storage: "tmp", from: "parent", to: "#user" },
          { directory: "d", from: "#server", to: "#user" },
        ],
      },
      "server.cml": runs("server.ts", {
        capabilities: [{ directory: "d", path: "/d", rights: ["rw*"] }],
        expose: [{ directory: "d", from: "self" }],
      }),
      "server.ts": program('ctx.serveDirectory("d", { "a/seed": "seed" });'),
      "user.cml": runs("user.ts", {
        use: [
          { storage: "tmp", path: "/tmp" },
          { directory: "d", path: "/d", rights: ["rw*"] },
        ],
      }),
      "user.ts": program(`const { files } = ctx;
        for (const top of ["/tmp", "/d"]) {
          await files.makeDirectory(top + "/a");
          await files.write(top + "/f", await files.read("/d/a/seed"));
          await files.append(top + "/f", "ling");
          await files.rename(top + "/f", top + "/a/g");
          for await (const { name } of files.watch(top)) { console.log(name, await files.readText(top + "/a/g")); break; }
        }
        await files.rename("/tmp/a/g", "/d/g").catch((error) => console.log(error.message));`),
    },
    { isolate },
  );
  expect(log).toEqual(["a seedling", "a seedling", "NOT_SUPPORTED: cannot rename /tmp/a/g"]);
});

test("the methods have the ordinals of Fuchsia's selectors", () => {
  const ordinalOf = (selector: string) => createHash("sha256").update(selector).digest().readBigUInt64LE() % 2n ** 63n;
  expect(Directory.methods.open.ordinal).toBe(ordinalOf("fuchsia.io/Directory.Open3"));
  expect(Directory.methods.clone.ordinal).toBe(ordinalOf("fuchsia.unknown/Cloneable.Clone"));
  expect(Directory.methods.readDirents.ordinal).toBe(ordinalOf("fuchsia.io1/Directory.ReadDirents"));
  expect(File.methods.read.ordinal).toBe(ordinalOf("fuchsia.io/File.Read"));
});
