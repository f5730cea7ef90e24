import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { realm } from "../support/command.ts";
import { child, projectOf } from "../support/realm.ts";
import { SHOP } from "./shop.ts";

const CONFIG = "realm.config.json5";
const read = (cwd: string, file: string) => readFileSync(join(cwd, file), "utf8");
const native = (binary: string, more = {}) => ({ program: { runner: "elf", binary }, ...more });

test("a realm of native programs runs once each has been stubbed", async () => {
  const cwd = projectOf({
    ...SHOP,
    "meta/root.cml": {
      children: [child("shop"), child("buyer", { startup: "eager" })],
      offer: [{ protocol: "my.shop.Shop", from: "#shop", to: "#buyer" }],
    },
    "meta/buyer.cml": native("bin/buyer", {
      use: [{ protocol: "my.shop.Shop" }, { service: "my.shop.Mall" }, { protocol: "my.other.Unknown" }],
    }),
  });
  const shop = await realm(["stub", "meta/shop.cml", "--fidl", "shop.fidl"], { cwd });
  expect(shop).toMatchObject({ code: 0, stderr: expect.stringContaining("does not serve my.other.Unknown") });
  await realm(["stub", "meta/buyer.cml", "--fidl", "shop.fidl"], { cwd });
  expect(read(cwd, CONFIG)).toBe(
    '{\n    programs: {\n        "bin/buyer": "./stand-ins/buyer.ts",\n        "bin/shop": "./stand-ins/shop.ts",\n    },\n}\n',
  );
  expect(read(cwd, "stand-ins/buyer.ts")).toContain("const mall = ctx.connectService(Mall);");
  expect(read(cwd, "stand-ins/buyer.ts")).toContain("// The manifest uses the protocol my.other.Unknown");

  writeFileSync(join(cwd, "stand-ins/buyer.ts"), read(cwd, "stand-ins/buyer.ts").replace("// ctx.log", "ctx.log"));
  const { code, stdout } = await realm(["run", "meta/root.cml"], { cwd });
  expect(code).toBe(0);
  expect(stdout).toContain("[shop][][I] Price { item: '' }");
  expect(stdout).toContain("cents: 0n");
});

test("--fidl-path supplies the libraries that the manifest's capabilities are named after", async () => {
  const cwd = projectOf({
    "a.cml": native("bin/a", { capabilities: [{ protocol: "my.lib.P" }] }),
    "sdk/my.lib/p.fidl": "library my.lib; @discoverable closed protocol P { strict Knock(); };",
    "sdk/my.unused/p.fidl": "broken",
  });
  expect(await realm(["stub", "a.cml", "--fidl-path", "sdk"], { cwd })).toMatchObject({ code: 0, stderr: "" });
  expect(read(cwd, "stand-ins/a.ts")).toContain("knock() {");
  expect(readdirSync(join(cwd, "stand-ins/bindings"))).toEqual(["my.lib.ts"]);
});

test("a tree's libraries are used with no flag, and one that does not compile costs only its own types", async () => {
  const cwd = projectOf({
    ".gn": "",
    "a.cml": native("bin/a", { capabilities: [{ protocol: ["my.lib.P", "my.old.P"] }] }),
    "sdk/fidl/my.lib/p.fidl": "library my.lib; @discoverable closed protocol P { strict Knock(); };",
    "sdk/fidl/my.old/p.fidl": "library my.old; [Discoverable] protocol P {};",
  });
  const stderr = expect.stringContaining("my.old is left out");
  expect(await realm(["stub", "a.cml"], { cwd })).toMatchObject({ code: 0, stderr });
  expect(read(cwd, "stand-ins/a.ts")).toContain("knock() {");
});

test("a later stand-in may add to the bindings that an earlier one uses, but not take from them", async () => {
  const cwd = projectOf({
    "a.cml": native("bin/a"),
    "b.cml": native("bin/b", { capabilities: [{ runner: "mine", path: "/svc/mine" }] }),
    "a.fidl": "library my; closed protocol A {};",
    "b.fidl": "library my; closed protocol B {};",
  });
  await realm(["stub", "a.cml", "--fidl", "a.fidl"], { cwd });
  const before = read(cwd, "stand-ins/bindings/my.ts");
  expect(await realm(["stub", "b.cml", "--fidl", "b.fidl"], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("my.ts would lose A,"),
  });
  expect(read(cwd, "stand-ins/bindings/my.ts")).toBe(before);
  expect(await realm(["stub", "b.cml", "--fidl", "a.fidl", "b.fidl"], { cwd })).toMatchObject({ code: 0 });
  expect(read(cwd, "stand-ins/b.ts")).toContain("the runner mine, which is left for you to serve");
});

test.each([
  [
    "// mine\r\n{\r\n\tfeatures: []\r\n}",
    '// mine\r\n{\r\n\tfeatures: [],\r\n\tprograms: {\r\n\t\t"bin/a": "./a.ts"\r\n\t}\r\n}',
  ],
  ['{ "programs": { /* b */ "bin/b": "b.ts" } }', '{ "programs": { "bin/a": "./a.ts", /* b */ "bin/b": "b.ts" } }'],
])("a config file of %j gains the entry in its own style, and loses nothing", async (before, after) => {
  const cwd = projectOf({ [CONFIG]: before, "a.cml": native("bin/a") });
  expect(await realm(["stub", "a.cml", "-o", "a.ts"], { cwd })).toMatchObject({ code: 0 });
  expect(read(cwd, CONFIG)).toBe(after);
});

test.each([
  [{ "a.cml": {} }, "a.cml has no program"],
  [{ "a.cml": { program: { runner: "node", binary: "a.ts" } } }, "needs no stand-in"],
  [{ [CONFIG]: { programs: { "bin/a": "mine.ts" } } }, "has a stand-in already, mine.ts"],
  [{ "stand-ins/bindings/a.ts": "mine" }, "would be lost"],
  [{ "a.fidl": "library a; type" }, "a.fidl:1"],
])("with %j nothing is written, and the error says %j", async (files, message) => {
  const cwd = projectOf({ "a.cml": native("bin/a"), "a.fidl": "library a;", ...files });
  const before = readdirSync(cwd, { recursive: true });
  expect(await realm(["stub", "a.cml", "--fidl", "a.fidl"], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(message),
  });
  expect(readdirSync(cwd, { recursive: true })).toEqual(before);
});

test("the manifest may follow --fidl, which takes folders too", async () => {
  const cwd = projectOf({
    "a.cml": native("bin/a\nthrow 1", { capabilities: [{ protocol: "my.Error" }] }),
    "fidl/deep/a.fidl": "library my; using zx; protocol Error { Get() -> (resource struct { h zx.Handle; }); };",
  });
  const [none, both] = await Promise.all([
    realm(["stub", "--fidl", "fidl"], { cwd }),
    realm(["stub", "a.cml", "--fidl", "fidl", "b.cml"], { cwd }),
  ]);
  expect([none, both]).toMatchObject([
    { code: 2, stderr: expect.stringContaining("missing required argument 'manifest'") },
    { code: 2, stderr: expect.stringContaining("not both a.cml and b.cml") },
  ]);
  expect(await realm(["stub", "--fidl", "fidl", "a.cml"], { cwd })).toMatchObject({ code: 0, stderr: "" });
  // Neither a protocol's name nor the binary's can change what the text means.
  expect(read(cwd, "stand-ins/a.ts")).toContain("import { Error as Error2 }");
  expect(read(cwd, "stand-ins/a.ts")).toMatch(/^\/\/ Stands in for bin\/a throw 1,/);
});

test.each([
  ["src", "src"],
  ["src/app/meta", "src/app/meta"],
  ["docs", "src/app"],
])("in a checkout with no config, a run in %s writes into %s, and not into the root", async (folder, home) => {
  const root = projectOf({ ".gn": "", "docs/a": "", "src/app/meta/a.cml": native("bin/a") });
  await realm(["stub", join(root, "src/app/meta/a.cml")], { cwd: join(root, folder) });
  expect(readdirSync(join(root, home))).toEqual(expect.arrayContaining([CONFIG, "stand-ins"]));
  expect(readdirSync(root)).toEqual([".gn", "docs", "src"]);
});
