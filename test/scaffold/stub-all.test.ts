import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { realm } from "../support/command.ts";
import { child, projectOf } from "../support/realm.ts";

const CONFIG = "realm.config.json5";
const read = (cwd: string, file: string) => readFileSync(join(cwd, file), "utf8");
const native = (binary: string, more = {}) => ({ program: { runner: "elf", binary }, ...more });
const eager = (name: string) => child(name, { startup: "eager" });
const stubAll = (cwd: string, ...flags: string[]) => realm(["stub", "root.cml", "--all", ...flags], { cwd });
const sign = (cwd: string, file: string, word: string) =>
  writeFileSync(join(cwd, file), read(cwd, file).replace('"started"', JSON.stringify(word)));

test("a realm runs at once, with placeholders for only the config that nothing else gives", async () => {
  const cwd = projectOf({
    [CONFIG]: { config: { "#meta/a.cm": { given: 7 } } },
    "root.cml": {
      children: [{ name: "a", url: "#meta/a.cm", startup: "eager" }],
      offer: [
        { config: "my.Outer", as: "my.Inner", from: "parent", to: "#a" },
        { config: "my.Absent", from: "void", to: "#a", availability: "optional" },
        { storage: "data", from: "parent", to: "#a" },
        { event_stream: "started", from: "parent", to: "#a" },
      ],
    },
    "a.cml": native("bin/a", {
      config: {
        given: { type: "uint8" },
        absent: { type: "bool" },
        big: { type: "int64" },
        list: { type: "vector", max_count: 2, element: { type: "bool" } },
      },
      use: [
        { config: "my.Inner", key: "inner", type: "string", max_size: 4 },
        { config: "my.Absent", key: "absent", type: "bool", availability: "optional" },
        { storage: "data", path: "/data" },
        { event_stream: "started" },
      ],
    }),
  });
  const { placeholders } = JSON.parse((await stubAll(cwd, "--json")).stdout);
  expect(placeholders).toEqual(["absent", "big", "list", "my.Outer"]);
  expect(read(cwd, CONFIG).match(/ \/\/ placeholder$/gm)).toHaveLength(4);
  const { code, stdout } = await realm(["run", "root.cml"], { cwd });
  expect(code).toBe(0);
  expect(stdout).toContain("config { absent: false, big: 0n, given: 7, inner: '', list: [] }");
  expect(stdout).toContain("storage data []");
  expect(stdout).not.toContain("[W]");
});

test("a stand-in that keeps running logs the events of its stream", async () => {
  const cwd = projectOf({
    "root.cml": native("bin/root", { children: [eager("a")], use: [{ event_stream: "stopped" }] }),
    "a.cml": { program: { runner: "node", binary: "a.ts" } },
    "a.ts": "export default (ctx) => ctx.sleep(1_000_000_000n);",
  });
  await stubAll(cwd);
  const text = read(cwd, "stand-ins/root.ts");
  writeFileSync(
    join(cwd, "stand-ins/root.ts"),
    text.replace('ctx.log.info("started")', "await ctx.sleep(2_000_000_000n)"),
  );
  expect((await realm(["run", "root.cml", "--virtual-time"], { cwd })).stdout).toMatch(/event \{[^}]*moniker: 'a'/);
});

test("manifests that share a name or a binary, and compat drivers, each run a stand-in of their own", async () => {
  const driver = (compat: string) => ({ program: { runner: "driver", binary: "driver/compat.so", compat } });
  const manifests = {
    a: native("bin/app"),
    b: native("bin/app"),
    c: native("bin/App"),
    d: driver("driver/d.so"),
    e: driver("driver/e.so"),
  };
  const names = Object.keys(manifests);
  const cwd = projectOf({
    [CONFIG]: { urls: Object.fromEntries(names.map((name) => [`/${name}`, `${name}/default.cml`])) },
    "root.cml": { children: names.map(eager) },
    ...Object.fromEntries(Object.entries(manifests).map(([name, cml]) => [`${name}/default.cml`, cml])),
  });
  const modules = JSON.parse((await stubAll(cwd, "--json")).stdout).stubs.map(({ module }) => module);
  expect(modules).toEqual(["default", "app", "default-2", "d", "e"].map((name) => join("stand-ins", `${name}.ts`)));
  for (const [index, name] of names.entries()) sign(cwd, modules[index], `I am ${name}`);
  const { stdout } = await realm(["run", "root.cml"], { cwd });
  for (const name of names) expect(stdout).toContain(`[${name}][][I] I am ${name}`);
});

test("a stand-in for driver/compat.so serves each compat driver that has none of its own", async () => {
  const driver = (compat: string) => ({ program: { runner: "driver", binary: "driver/compat.so", compat } });
  const cwd = projectOf({
    [CONFIG]: { programs: { "driver/compat.so": "any.ts" } },
    "any.ts": 'export default (ctx) => ctx.log.info("any");',
    "root.cml": { children: [eager("a"), eager("b")] },
    "a.cml": driver("driver/a.so"),
    "b.cml": driver("driver/b.so"),
  });
  await realm(["stub", "b.cml"], { cwd });
  const { stdout } = await realm(["run", "root.cml"], { cwd });
  expect(stdout).toContain("[a][][I] any");
  expect(stdout).toContain("[b][][I] started");
});

test("roots of one project that share a binary do not get each other's stand-in, config or shards", async () => {
  const cwd = projectOf({
    "a.cml": native("bin/app"),
    "b.cml": native("bin/app"),
    "on.shard.cml": { config: { on: { type: "bool" } } },
  });
  await realm(["stub", "a.cml", "--with", "on.shard.cml"], { cwd });
  await realm(["stub", "b.cml"], { cwd });
  sign(cwd, "stand-ins/b.ts", "I am b");
  expect(await Promise.all(["a.cml", "b.cml"].map((root) => realm(["run", root], { cwd })))).toMatchObject([
    { code: 0, stdout: expect.stringContaining("{ on: false }") },
    { code: 0, stdout: expect.stringContaining("I am b") },
  ]);
});

test("flags are saved once, and a second run keeps edits and comments and writes only what is missing", async () => {
  const cwd = projectOf({
    [CONFIG]: '// mine\n{ // top\n  includePaths: ["old" /* kept */],\n  includeRoot: "old", // root\n}\n',
    "root.cml": { include: ["kids.shard.cml", "//top.shard.cml"] },
    "inc/kids.shard.cml": { children: [eager("a"), eager("b")] },
    "tree/top.shard.cml": { children: [child("lost")] },
    "a.cml": native("bin/a", { config: { on: { type: "bool" } } }),
    "b.cml": native("bin/b"),
  });
  const flags = ["-p", "inc", "-r", "tree", "-f", "allow_long_names", "--fidl-path", "inc"];
  expect(await stubAll(cwd, ...flags)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("lost gets no stand-in"),
  });
  const config = read(cwd, CONFIG);
  for (const part of ["// mine\n{ // top\n", '["./inc", "old" /* kept */]', 'includeRoot: "./tree", // root'])
    expect(config).toContain(part);

  sign(cwd, "stand-ins/a.ts", "edited");
  rmSync(join(cwd, "stand-ins/b.ts"));
  expect(JSON.parse((await stubAll(cwd, ...flags, "--json")).stdout)).toMatchObject({
    stubs: [{ manifest: "b.cml" }],
    kept: [join("stand-ins", "a.ts")],
  });
  expect(read(cwd, CONFIG)).toBe(config);
  const { stdout } = await realm(["run", "root.cml"], { cwd });
  expect(stdout).toContain("[a][][I] edited");
  expect(stdout).toContain("[b][][I] started");
});

test("when a file cannot be written, those before it are taken back", async () => {
  const cwd = projectOf({
    [CONFIG]: { programs: { "bin/b": "file/b.ts" } },
    file: "not a folder",
    "root.cml": { children: [child("b")] },
    "b.cml": native("bin/b"),
    "x.fidl": "library x;",
    "y.fidl": "library y;",
    "old/bindings/x.ts": "// Generated by `realm fidl gen` long ago",
  });
  const state = () => [readdirSync(cwd, { recursive: true }), read(cwd, CONFIG), read(cwd, "old/bindings/x.ts")];
  const before = state();
  for (const folder of ["old", "new/deep"]) {
    const stderr = expect.stringContaining("nothing was written");
    expect(await stubAll(cwd, "-o", folder, "--fidl", "x.fidl", "y.fidl")).toMatchObject({ code: 1, stderr });
    expect(state()).toEqual(before);
  }
});

test("-o never replaces a file", async () => {
  const cwd = projectOf({ "a.cml": native("bin/a"), "a.ts": "mine" });
  const stderr = expect.stringContaining("a.ts would be lost");
  expect(await realm(["stub", "a.cml", "-o", "a.ts"], { cwd })).toMatchObject({ code: 1, stderr });
});

test("a preset is saved, and config that it does not offer gets a placeholder", async () => {
  const cwd = projectOf({ "root.cml": native("bin/a", { use: [{ config: "my.On", key: "on", type: "bool" }] }) });
  await stubAll(cwd, "--preset", "hermetic-test");
  expect(read(cwd, CONFIG)).toContain('"./root.cml": "hermetic-test"');
  const stdout = expect.stringContaining("{ on: false }");
  expect(await realm(["run", "root.cml"], { cwd })).toMatchObject({ code: 0, stdout });
});

test("each root keeps its own preset, and one that the config gives to all is not replaced", async () => {
  const driver = { program: { runner: "driver", binary: "driver/a.so", bind: "meta/bind/a.bindbc" } };
  const cwd = projectOf({
    "root.cml": driver,
    "test.cml": { include: ["sys/testing/gtest_runner.shard.cml"], program: { binary: "bin/t" } },
  });
  await stubAll(cwd, "--preset", "driver");
  await realm(["stub", "test.cml", "--all", "--preset", "hermetic-test"], { cwd });
  for (const root of ["root.cml", "test.cml"]) {
    const { routes } = JSON.parse((await realm(["routes", root, "--json"], { cwd })).stdout);
    // Without its preset, the runner would be external.
    expect(routes.find(({ type }) => type === "runner").outcome).toBe("ok");
  }
  const shared = projectOf({ "root.cml": driver, [CONFIG]: { preset: "system-test" } });
  const refused = await realm(["stub", "root.cml", "--preset", "driver"], { cwd: shared });
  expect([refused.code, refused.stderr]).toEqual([1, expect.stringContaining("every root the preset system-test")]);
});

test("a stand-in starts though its capabilities share a path, or one is inside another", async () => {
  const directory = (name: string, path: string) => ({ directory: name, path, rights: ["r*"] });
  const capabilities = [directory("dev", "/dev"), directory("inner", "/dev/inner"), directory("twin", "/dev/inner")];
  const use = [{ ...directory("dev", "/in"), from: "self" }];
  const cwd = projectOf({ "root.cml": native("bin/a", { capabilities, use }) });
  await stubAll(cwd);
  writeFileSync(join(cwd, "stand-ins/root.ts"), read(cwd, "stand-ins/root.ts").replace("// ctx.log", "ctx.log"));
  const stdout = expect.stringContaining("name: 'inner'");
  expect(await realm(["run", "root.cml"], { cwd })).toMatchObject({ code: 0, stdout });
});
