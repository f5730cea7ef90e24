import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { realm as command, realmScript } from "../support/command.ts";
import { folderWith, repository } from "../support/files.ts";
import {
  child,
  eager,
  type Files,
  launchFiles,
  logOf,
  messagesOf,
  program,
  projectOf,
  runs,
} from "../support/realm.ts";
import { actAs, rawRealm, statusOf, withData } from "./support.ts";

const USES_DATA = { use: [{ storage: "data", path: "/data" }] };

/** Logs how many times it has run. */
const counter: Files = {
  "counter.cml": runs("counter.ts", USES_DATA),
  "counter.ts": program(
    'await ctx.files.append("/data/runs", "x"); console.log((await ctx.files.stat("/data/runs")).size);',
  ),
};
const counting = (name: string) => ({ ...eager("counter"), name });
const oneCounter = {
  ...counter,
  "root.cml": { children: [eager("counter")], offer: [{ storage: "data", from: "parent", to: "#counter" }] },
};

const declared = (from: string) => ({
  storage: "data",
  from,
  backing_dir: "disk",
  subdir: "users",
  storage_id: "static_instance_id_or_moniker",
});

const SOURCES = {
  "the root's parent": { from: "parent", capabilities: [], children: [] },
  "a directory of the root's parent": { from: "self", capabilities: [declared("parent")], children: [] },
  "a child's directory": { from: "self", capabilities: [declared("#disk")], children: [child("disk")] },
};

function realmFiles({ from, capabilities, children }: (typeof SOURCES)[keyof typeof SOURCES]): Files {
  return {
    ...counter,
    "realm.config.json5": { parent: [{ directory: "disk" }] },
    "root.cml": {
      capabilities,
      children: [...children, counting("a"), counting("A")],
      collections: [
        { name: "plain", durability: "transient" },
        { name: "kept", durability: "transient", persistent_storage: true },
      ],
      offer: [{ storage: "data", from, to: ["#a", "#A", "#plain", "#kept"] }],
    },
    "nest.cml": { children: [eager("counter")], offer: [{ storage: "data", from: "parent", to: "#counter" }] },
    "disk.cml": runs("disk.ts", {
      capabilities: [{ directory: "disk", path: "/disk", rights: ["rw*"] }],
      expose: [{ directory: "disk", from: "self" }],
    }),
    "disk.ts": program('ctx.serveDirectory("disk");'),
  };
}

describe.each(Object.entries(SOURCES))("storage backed by %s", (_, source) => {
  test.each([false, true])("is private, and survives a restart (in a folder: %s)", async (inFolder) => {
    const realm = await launchFiles(realmFiles(source), { storage: inFolder ? folderWith() : undefined });
    await realm.idle();
    await realm.start("a");
    await realm.idle();
    expect(messagesOf(realm)).toEqual(["1", "1", "2"]);
  });

  test.each([false, true])(
    "goes on destroy unless it is persistent, and leaks no handle (in a folder: %s)",
    async (inFolder) => {
      const realm = rawRealm(realmFiles(source), inFolder ? folderWith() : undefined);
      async function cycle(collection: string) {
        const spec = { collection, name: "x".repeat(255), url: "#meta/nest.cm", startup: "eager" } as const;
        const instance = await realm.collections.create(realm.root, spec);
        await realm.kernel.scheduler.idle();
        await realm.lifecycle.destroy(instance);
      }
      await cycle("plain");
      await realm.kernel.scheduler.idle();
      const { handleCount } = realm.kernel;
      for (const collection of ["plain", "plain", "kept", "kept"]) await cycle(collection);
      await realm.kernel.scheduler.idle();
      expect(realm.logs.records().map(({ message }) => message)).toEqual(["1", "1", "1", "1", "2"]);
      expect(realm.kernel.handleCount).toBe(handleCount);
    },
  );
});

test("declared storage is laid out as on Fuchsia, and a destroyed child leaves no folder", async () => {
  const host = folderWith();
  const files = realmFiles(SOURCES["a directory of the root's parent"]);
  const realm = rawRealm({
    ...files,
    "realm.config.json5": { parent: [{ directory: "disk", host, rights: ["rw*"] }] },
  });
  const spec = { collection: "plain", name: "x", url: "#meta/nest.cm", startup: "eager" } as const;
  const instance = await realm.collections.create(realm.root, spec);
  await realm.kernel.scheduler.idle();
  expect(existsSync(join(host, "users/plain:x:0/children/counter:0/data/runs"))).toBe(true);
  await realm.lifecycle.destroy(instance);
  expect(readdirSync(host, { recursive: true })).toEqual(["users"]);
});

test("storage that the root's parent lacks fails, until the parent list has it", async () => {
  const files = {
    ...counter,
    "root.cml": {
      children: [eager("counter")],
      offer: [{ storage: "logs", from: "parent", to: "#counter", as: "data" }],
    },
    "counter.ts": program('console.log(await ctx.files.list("/data").catch((error) => error.message));'),
  };
  expect((await logOf(files)).at(-1)).toMatch(/offers storage "logs"\nfix: add \{ storage: "logs" \} to "parent"/);
  expect(await logOf({ ...files, "realm.config.json5": { parent: [{ storage: "logs" }] } })).toEqual(["[]"]);
});

test("a component's storage can be reached from outside while it is not running", async () => {
  const realm = rawRealm(oneCounter);
  const instance = await realm.resolver.find("counter");
  await realm.lifecycle.resolve(instance);
  await realm.storage.filesOf(instance, "data").write("runs", "xxxx");
  await realm.lifecycle.start(instance, { type: "request" });
  await realm.kernel.scheduler.idle();
  expect(realm.logs.records()).toMatchObject([{ message: "5" }]);
  expect(() => realm.storage.filesOf(instance, "cache")).toThrow(
    'counter does not use storage "cache"; it uses "data"',
  );
});

test("a component that is killed as it writes leaves the old contents, wherever the kill falls", async () => {
  const outcomes = new Set<number>();
  for (const turns of [1, 5, 10, 15, 20, 30, 1000]) {
    const realm = rawRealm({
      ...oneCounter,
      "counter.ts": program(`void ctx.files.write("/data/f", new Uint8Array(50_000));
        for (let turn = 0; turn < ${turns}; turn++) await ctx.sleep(0n); ctx.exit(0);`),
    });
    const instance = await realm.resolver.find("counter");
    await realm.lifecycle.resolve(instance);
    const files = realm.storage.filesOf(instance, "data");
    await files.write("f", "old");
    await realm.lifecycle.start(instance, { type: "request" });
    await realm.kernel.scheduler.idle();
    expect(await files.list()).toHaveLength(1);
    outcomes.add((await files.stat("f")).size);
  }
  expect([...outcomes]).toEqual([3, 50_000]);
});

describe("a storage folder", () => {
  const contentsOf = (folder: string) => readdirSync(folder, { recursive: true }).sort();

  test("of version 1 opens whole", async () => {
    const storage = folderWith();
    cpSync(join(repository, "test/fixtures/storage-v1"), storage, { recursive: true });
    const show = program(`for (const top of ["/data", "/more"])
      for (const { name } of await ctx.files.list(top)) console.log(top, name, await ctx.files.readText(top + "/" + name));`);
    const uses = [...USES_DATA.use, { storage: "cache", path: "/more" }];
    const offer = (to: string[]) => ({ storage: ["data", "cache"], from: "parent", to });
    const realm = rawRealm(
      {
        "realm.config.json5": { parent: [{ directory: "disk" }] },
        "root.cml": runs("show.ts", {
          use: [...USES_DATA.use, { directory: "disk", path: "/more", rights: ["r*"] }],
          children: [{ ...eager("shell"), name: "Shell" }],
          offer: [offer(["#Shell"])],
        }),
        "shell.cml": runs("show.ts", {
          use: uses,
          collections: [{ name: "apps", durability: "transient", persistent_storage: true }],
        }),
        "show.ts": show,
      },
      storage,
    );
    await realm.lifecycle.start(realm.root, { type: "root" });
    await realm.kernel.scheduler.idle();
    expect(
      realm.logs
        .records()
        .map(({ moniker, message }) => `${moniker} ${message}`)
        .sort(),
    ).toEqual([
      ". /data notes.txt the root's",
      ". /more shared.txt on the disk",
      "Shell /data settings.json {}",
      "Shell /more icon cached",
    ]);
  });

  test("has a folder for each moniker", async () => {
    const storage = folderWith();
    const realm = rawRealm(realmFiles(SOURCES["the root's parent"]), storage);
    await realm.collections.create(realm.root, {
      collection: "kept",
      name: "x",
      url: "#meta/nest.cm",
      startup: "eager",
    });
    await realm.kernel.scheduler.idle();
    await realm.shutDown();
    expect(contentsOf(storage)).toEqual([
      "format-version",
      "locks",
      "staging",
      "storage",
      "storage/data",
      "storage/data/kept@x+counter",
      "storage/data/kept@x+counter/runs",
    ]);
  });

  test.each([
    [{ "format-version": "2\n", "staging/f": "" }, 'its format version is "2", and this realm-runner reads version 1'],
    [{ "format-version": "" }, 'its format version is ""'],
    [{ "staging/thesis.tex": "" }, 'it has other files and no "format-version"'],
  ])("that holds %j is refused untouched", async (contents, reason) => {
    const storage = folderWith(contents);
    const before = contentsOf(storage);
    await expect(launchFiles(oneCounter, { storage })).rejects.toThrow(reason);
    expect(contentsOf(storage)).toEqual(before);
  });

  test("that is a file is refused", async () => {
    const storage = join(folderWith({ f: "" }), "f");
    await expect(launchFiles(oneCounter, { storage })).rejects.toThrow("it is not a folder");
  });

  test("is for one realm at a time, and keeps its files for the next", async () => {
    const storage = folderWith();
    const first = await launchFiles(oneCounter, { storage });
    await first.idle();
    const before = contentsOf(storage);
    await expect(launchFiles(oneCounter, { storage })).rejects.toThrow(
      `in use by another run (process ${process.pid})`,
    );
    expect(contentsOf(storage)).toEqual(before);
    await first.destroy();
    expect(await logOf(oneCounter, { storage })).toEqual(["2"]);
  });

  test("does not give one component another's files through a link", async () => {
    const storage = folderWith({ "format-version": "1", "storage/data/other/secret": "" });
    symlinkSync("other", join(storage, "storage/data/user"));
    const { ctx } = await actAs(withData, { storage });
    expect(await statusOf(ctx.files.read("/data/secret"))).toBe("ALREADY_EXISTS");
  });

  test("is locked by a run of the command, but not once that has been killed", async () => {
    const cwd = projectOf(oneCounter);
    const args = ["run", "root.cml", "--storage", "state"];
    const first = spawn(process.execPath, [realmScript, ...args, "--keep-alive"], { cwd });
    onTestFinished(() => void first.kill("SIGKILL"));
    await once(first.stdout, "data");
    const refused = await command(args, { cwd });
    expect([refused.code, refused.stderr]).toEqual([
      1,
      `error: cannot keep storage in state: it is in use by another run (process ${first.pid})\n`,
    ]);
    first.kill("SIGKILL");
    await once(first, "exit");
    expect(await command(args, { cwd })).toEqual({ code: 0, stdout: "[counter][][I] 2\n", stderr: "" });
    expect(readFileSync(join(cwd, "state/storage/data/counter/runs"), "utf8")).toBe("xx");
    expect(readdirSync(join(cwd, "state/locks"))).toEqual([]);
  });
});
