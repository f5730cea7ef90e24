import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { launch } from "realm-runner/testing";
import { expect, test } from "vitest";
import { realm } from "../support/command.ts";
import { child, eager, messagesOf, offerEcho, program, projectOf, runs, usesEcho } from "../support/realm.ts";

const client = runs("client.ts", usesEcho);
const lastLine = (text: string) => text.trimEnd().split("\n").at(-1);

test("a child with no manifest is said on the last line, and fails the audit with --strict", async () => {
  const cwd = projectOf({ "root.cml": { children: [child("typo"), child("a")] }, "a.cml": runs("a.ts") });
  const [plain, strict] = await Promise.all(
    [[], ["--strict"]].map((flags) => realm(["routes", "root.cml", ...flags], { cwd })),
  );
  expect([plain.code, lastLine(plain.stdout)]).toEqual([
    0,
    expect.stringMatching(/^Part of the realm was not audited.*1 component.*--strict/),
  ]);
  expect([strict.code, strict.stdout]).toEqual([1, expect.stringContaining("error unresolved-url")]);
});

test("a folder's roots are its manifests with children that are no other's child, and a bad one stops no other", async () => {
  const cwd = projectOf({
    "good/top.cml": { children: [child("middle")] },
    "lib/middle.cml": { children: [child("leaf")] },
    "lib/leaf.cml": {},
    "lib/with.shard.cml": { children: [child("leaf")] },
    "lib/invalid_leaf.cml": { uses: [] },
    "broken/root.cml": { children: [child("client")] },
    "broken/client.cml": client,
    "circle/a.cml": { children: [child("b")] },
    "circle/b.cml": { children: [child("a")] },
    "invalid/root.cml": { children: [{ name: "x" }] },
  });
  const [json, text, one] = await Promise.all(
    [[".", "--json"], ["."], ["good", "--strict"]].map((args) => realm(["routes", ...args], { cwd })),
  );
  const { roots, ok } = JSON.parse(json.stdout);
  expect([json.code, ok, roots.map((each) => `${each.root} ${each.ok}`)]).toEqual([
    1,
    false,
    ["broken/root.cml false", "circle/a.cml false", "good/top.cml true", "invalid/root.cml false"],
  ]);
  expect(text.stdout).toMatch(/missing-field.*4 roots, of which 3 failed:\n {2}broken\/root.cml\n/s);
  expect([one.code, lastLine(one.stdout)]).toEqual([0, "1 root: all ok"]);
});

test("--format github marks a broken route at its use, with the fix, and a missing child at its URL", async () => {
  const cwd = projectOf({ "root.cml": { children: [child("client"), child("gone")] }, "client.cml": client });
  const { code, stdout } = await realm(["routes", "root.cml", "--format", "github"], { cwd });
  expect([code, ...stdout.split("\n").slice(0, 2)]).toEqual([
    1,
    expect.stringMatching(
      /^::error file=client.cml,line=8,col=\d+,title=broken-route::.*does not offer.*%0Ahelp: add to "offer"/,
    ),
    expect.stringMatching(/^::warning file=root.cml,line=9,.*title=unresolved-url::/),
  ]);
});

test("a baseline accepts its faults after their lines move, from any folder, and no others", async () => {
  const cwd = projectOf({
    "a/root.cml": { children: [child("client")] },
    "a/client.cml": client,
    "b/root.cml": { children: [{}] },
  });
  const audit = (...args: string[]) => realm(["routes", ...args, "--baseline", "known.json"], { cwd });
  expect(await audit(".")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("write it with --update-baseline"),
  });
  expect(await audit(".", "--update-baseline")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("accepts 2 faults"),
  });

  writeFileSync(join(cwd, "a/client.cml"), `\n\n\n${JSON.stringify(client)}`);
  expect(await realm(["routes", "..", "--baseline", "../known.json"], { cwd: join(cwd, "a") })).toMatchObject({
    code: 0,
  });

  writeFileSync(join(cwd, "a/client.cml"), JSON.stringify(runs("client.ts", { use: [{ protocol: "new.Fault" }] })));
  expect(await audit("a/root.cml")).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/new.Fault.*lists 1 fault that the audit no longer finds/s),
  });
  const { routes } = JSON.parse((await audit("a/root.cml", "--update-baseline", "--json")).stdout);
  expect(routes.filter(({ inBaseline }) => inBaseline)).toMatchObject([{ name: "new.Fault" }]);
  expect(JSON.parse(readFileSync(join(cwd, "known.json"), "utf8")).faults).toMatchObject([
    { root: "a/root.cml", name: "new.Fault" },
    { root: "b/root.cml" },
  ]);
});

test("a file that is no baseline is not overwritten", async () => {
  const cwd = projectOf({ "package.json": "{}" });
  const { code, stderr } = await realm(["routes", "builtin:echo", "--baseline", "package.json", "--update-baseline"], {
    cwd,
  });
  expect([code, stderr, readFileSync(join(cwd, "package.json"), "utf8")]).toEqual([
    1,
    expect.stringContaining("is not a baseline"),
    "{}",
  ]);
  expect((await realm(["routes", "builtin:echo", "--update-baseline"])).code).toBe(2);
});

const ASSEMBLED = {
  "root.cml": { children: [eager("core")] },
  "core.cml": { children: [{ name: "server", url: "builtin:echo_server" }], offer: [offerEcho("#server", "#client")] },
  "apps/client/meta/client.core_shard.cml": { include: ["more.shard.cml"] },
  "apps/client/meta/more.shard.cml": { children: [eager("client")] },
  "apps/client/meta/client.cml": client,
  "apps/client/meta/client.ts": program(
    'console.log((await ctx.connect(Echo).echoString({ value: "routed" })).response);',
  ),
};

test("a manifest that fails only for want of a shard names the shard, and --with merges it in", async () => {
  const cwd = projectOf(ASSEMBLED);
  const [alone, checked, audited, wrong] = await Promise.all(
    [
      ["check", "core.cml"],
      ["check", "core.cml", "--with", "apps/client/meta/client.core_shard.cml"],
      ["routes", "core.cml", "--strict", "--with", "**/*.core_shard.cml"],
      ["routes", "core.cml", "--with", "*.core_shard.cml"],
    ].map((args) => realm(args, { cwd })),
  );
  expect(alone.stdout).toContain("pass --with apps/client/meta/more.shard.cml");
  expect([checked.code, audited.code]).toEqual([0, 0]);
  expect(wrong.stderr).toContain('no shard matches "*.core_shard.cml"');
});

test("the config's shards are merged into a child, in a run as in the audit", async () => {
  const folder = projectOf({ ...ASSEMBLED, "realm.config.json5": { shards: { "/core": "apps/**/*.core_shard.cml" } } });
  await using launched = await launch(join(folder, "root.cml"));
  await launched.idle();
  expect(messagesOf(launched, "core/client")).toEqual(["routed"]);
});

test("merge joins files and arrays of manifests, keeps their includes, and refuses a conflict", async () => {
  const cwd = projectOf({
    "a.cml": { include: ["gone.shard.cml"], use: [{ protocol: "b.B" }], program: { binary: "a" } },
    "list.json": [
      { use: [{ protocol: "a.A" }] },
      { include: ["gone.shard.cml"], offer: [offerEcho("parent", "#undeclared")] },
    ],
    "files.txt": "list.json\r\n\r\n",
    "other.cml": { program: { binary: "b" } },
  });
  expect(JSON.parse((await realm(["merge", "a.cml", "--fromfile", "files.txt"], { cwd })).stdout)).toEqual({
    include: ["gone.shard.cml"],
    program: { binary: "a" },
    use: [{ protocol: ["a.A", "b.B"] }],
    offer: [offerEcho("parent", "#undeclared")],
  });
  expect(await realm(["merge", "a.cml", "other.cml"], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("merge-conflict"),
  });
});

test("a broken route that starts in a bundled shard is annotated in the user's own manifest", async () => {
  const cwd = projectOf({
    "root.cml": { children: [child("a")] },
    "a.cml": { include: ["scheduler/client.shard.cml"] },
  });
  const { stdout } = await realm(["routes", "root.cml", "--format", "github"], { cwd });
  expect(stdout).toMatch(/^::error file=root\.cml,.*RoleManager/m);
});

test("in a tree with no config, every root's advice names one file that all of them will read", async () => {
  const cwd = projectOf({
    ".gn": "",
    "a/meta/root.cml": { children: [child("x")] },
    "b/meta/root.cml": { children: [child("y")] },
  });
  const { stdout } = await realm(["routes", "."], { cwd });
  expect(stdout.match(/in \S*realm.config.json5/g)).toEqual(Array(2).fill("in realm.config.json5"));
});
