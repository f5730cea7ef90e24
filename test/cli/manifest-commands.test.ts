import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { realm } from "../support/command.ts";
import { folderWith } from "../support/files.ts";

const BROKEN = '{\n  use: [{ protocol: "p", from: "#ghost" }],\n}\n';

describe("realm check", () => {
  test("it searches a folder, only parses shards, and reports each file as JSON", async () => {
    const cwd = folderWith({
      "mes données/bad.cml": BROKEN,
      "mes données/good.cml": "{}",
      "mes données/meta/part.shard.cml": BROKEN,
      "mes données/node_modules/other.cml": "{",
    });
    const { code, stdout } = await realm(["check", "mes données", "gone.cml", "--json"], { cwd });
    expect(code).toBe(1);
    expect(JSON.parse(stdout).files).toMatchObject([
      {
        path: "mes données/bad.cml",
        ok: false,
        diagnostics: [{ severity: "error", code: "undeclared", file: "mes données/bad.cml", line: 2, column: 32 }],
      },
      { path: "mes données/good.cml", ok: true, diagnostics: [] },
      { path: "mes données/meta/part.shard.cml", ok: true },
      { path: "gone.cml", ok: false, diagnostics: [{ code: "unreadable" }] },
    ]);
  });

  test("it shows an excerpt with a caret, and says a shard's fault once", async () => {
    const includer = '{ include: ["x.shard.cml"] }';
    const cwd = folderWith({ "a.cml": includer, "b.cml": includer, "x.shard.cml": BROKEN });
    expect((await realm(["check", "a.cml", "b.cml"], { cwd })).stdout).toBe(
      `x.shard.cml:2:32: error undeclared: there is no child "#ghost" to take the protocol from
  2 |   use: [{ protocol: "p", from: "#ghost" }],
    |                                ^^^^^^^^
  help: if the build merges it in from a shard, pass --with SHARD, or for a child list the shard under "shards" in the config; otherwise declare it in "children"

2 manifests, of which 2 failed:
  a.cml
  b.cml
`,
    );
  });

  test("a bundled shard is mentioned and does not fail the check", async () => {
    const cwd = folderWith({ "a.cml": '{ include: ["syslog/client.shard.cml"] }' });
    const { code, stdout } = await realm(["check", "a.cml", "--must-use-protocol", "fuchsia.logger.LogSink"], { cwd });
    expect(stdout).toContain('a bundled shard stands in for "syslog/client.shard.cml"');
    expect(code).toBe(0);
  });

  test("it writes GitHub annotations, here for the offers that flags demand", async () => {
    const cwd = folderWith({ "a,b.cml": '{ children: [{ name: "c", url: "#c.cm" }] }' });
    const flags = ["--must-offer-protocol", "p", "--must-offer-dictionary", "d", "--format", "github"];
    const lines = (await realm(["check", "a,b.cml", ...flags], { cwd })).stdout.split("\n");
    expect(lines[0]).toMatch(/^::error file=a%2Cb\.cml,line=1,col=22,title=must-offer::protocol "p" .*%0Ahelp: add/);
    expect(lines[1]).toContain('dictionary "d"');
  });

  test("each manifest gets its own project's settings, which flags add to", async () => {
    const cwd = folderWith({
      "one/realm.config.json5": '{ includePaths: ["lib"], features: ["allow_long_names"] }',
      "one/lib/x.shard.cml": '{ collections: [{ name: "c", durability: "transient", allow_long_names: true }] }',
      "one/meta/a.cml": '{ include: ["x.shard.cml", "y.shard.cml"] }',
      "extra/y.shard.cml": "{}",
      "two/b.cml": '{ include: ["x.shard.cml"] }',
    });
    const { stdout } = await realm(["check", "one/meta", "two", "-p", "extra", "--json"], { cwd });
    expect(JSON.parse(stdout).files).toMatchObject([{ ok: true }, { diagnostics: [{ code: "include-not-found" }] }]);
  });

  test.for(["check", "include", "format", "routes", "run"])("an unknown feature is wrong usage of %s", async (name) => {
    expect(await realm([name, "a.cml", "-f", "delivery_typ"], { cwd: folderWith({ "a.cml": "{}" }) })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("delivery_type"),
    });
  });

  test("a manifest that is not there gets the name of one that is", async () => {
    const { stdout } = await realm(["check", "meta/ehco.cml", "meta/echo.cm", "nowhere/a.cml", "--json"], {
      cwd: folderWith({ "meta/echo.cml": "{}" }),
    });
    const helps = ["did you mean meta/echo.cml?", "did you mean meta/echo.cml?", "give the path of a .cml file"];
    expect(JSON.parse(stdout).files).toMatchObject(helps.map((help) => ({ diagnostics: [{ help }] })));
  });

  test("a folder with no manifest is a fault", async () => {
    const cwd = folderWith({ "empty/notes.txt": "" });
    expect(await realm(["check", "empty"], { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("no .cml"),
    });
  });
});

describe("realm include", () => {
  test("it prints the merged manifest, or writes it", async () => {
    const cwd = folderWith({
      "a.cml": '{ include: ["x.shard.cml"], use: [{ protocol: "q" }], config: { k: { type: "bool" } } }',
      "lib/x.shard.cml": '{ use: [{ protocol: "p" }] }',
    });
    const { stdout } = await realm(["include", "a.cml", "-p", "lib"], { cwd });
    expect(JSON.parse(stdout)).toEqual({ use: [{ protocol: ["p", "q"] }], config: { k: { type: "bool" } } });
    await realm(["include", "a.cml", "-p", "lib", "-o", "out/a.json"], { cwd });
    expect(readFileSync(join(cwd, "out/a.json"), "utf8")).toBe(stdout);
  });

  test("it refuses an invalid manifest, unless told not to validate", async () => {
    const cwd = folderWith({ "a.cml": BROKEN });
    expect(await realm(["include", "a.cml"], { cwd })).toMatchObject({
      code: 1,
      stdout: "",
      stderr: expect.stringContaining("a.cml:2:32"),
    });
    const { stdout } = await realm(["include", "a.cml", "--validate", "false"], { cwd });
    expect(JSON.parse(stdout).use).toHaveLength(1);
  });
});

describe("realm format", () => {
  const [untidy, tidy] = ["{use:[],children:[]}", "{\n    children: [],\n    use: [],\n}\n"];

  test("it prints standard input restyled", async () => {
    expect(await realm(["format", "-"], { input: untidy })).toMatchObject({ code: 0, stdout: tidy });
  });

  test("--json gives every file's outcome in one document", async () => {
    const cwd = folderWith({ "a.cml": untidy, "b.cml": "{" });
    const { code, stdout } = await realm(["format", ".", "--json"], { cwd });
    expect(code).toBe(1);
    expect(JSON.parse(stdout).files).toMatchObject([
      { path: "a.cml", ok: true, changed: true, text: tidy },
      { path: "b.cml", ok: false, diagnostics: [{ code: "syntax" }] },
    ]);
  });

  test("--check lists what would change, and changes nothing", async () => {
    const cwd = folderWith({ "a.cml": untidy, "b.cml": tidy, "c.cml": `\ufeff${tidy.replaceAll("\n", "\r\n")}` });
    expect(await realm(["format", "--check", "."], { cwd })).toMatchObject({ code: 1, stdout: "a.cml\n" });
    expect(readFileSync(join(cwd, "a.cml"), "utf8")).toBe(untidy);
  });

  test("-i keeps modes, links and Latin-1 bytes, and leaves a malformed file as it was", async () => {
    const cwd = folderWith({ "bad.cml": "{ use: ", "real.txt": Buffer.from(`// café\n${untidy}`, "latin1") });
    chmodSync(join(cwd, "real.txt"), 0o640);
    symlinkSync("real.txt", join(cwd, "link.cml"));
    expect(await realm(["format", "-i", "."], { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("bad.cml:1:7"),
    });
    expect(readFileSync(join(cwd, "bad.cml"), "utf8")).toBe("{ use: ");
    expect(readFileSync(join(cwd, "real.txt"), "latin1")).toBe(`// café\n${tidy}`);
    expect([statSync(join(cwd, "real.txt")).mode & 0o777, lstatSync(join(cwd, "link.cml")).isSymbolicLink()]).toEqual([
      0o640,
      true,
    ]);
    expect(readdirSync(cwd)).toEqual(["bad.cml", "link.cml", "real.txt"]);
  });
});
