// What the loader does beyond tsx: fresh state, start failures, time, and what it has always accepted.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { launch } from "realm-runner/testing";
import { describe, expect, test } from "vitest";
import { realm as command, startRealm } from "../support/command.ts";
import { folderWith } from "../support/files.ts";
import * as support from "../support/realm.ts";
import { alone, eager, type Files, messagesOf, program, projectOf, runs } from "../support/realm.ts";

const ESM = { "package.json": { type: "module" } };

describe.each([
  ["node", false],
  ["node_worker", true],
])("under the %s runner", (_, isolate) => {
  const launchFiles = (files: Files) => support.launchFiles(files, { isolate });
  const logOf = (files: Files) => support.logOf(files, { isolate });

  test("each start has its own state in every file of the user's, however that is loaded", async () => {
    const counter = "let n = 0; export const next = () => ++n;";
    const realm = await launchFiles({
      ...alone(
        'console.log(next(), (await import("./" + "b.ts")).next(), require("./" + "c.ts").next(), ++data.n, shared.next());',
        'import { next } from "./a.ts"; import data from "./d.json"; import * as shared from "shared";',
      ),
      ...{ "a.ts": counter, "b.ts": counter, "c.ts": counter, "d.json": { n: 0 } },
      "node_modules/shared/package.json": { type: "module", main: "index.js" },
      "node_modules/shared/index.js": counter,
    });
    await realm.exited(".");
    await realm.start(".");
    await realm.idle();
    expect(messagesOf(realm)).toEqual(["1 1 1 1 1", isolate ? "1 1 1 1 1" : "1 1 1 1 2"]);
  });

  test("virtual time waits for a dynamic import, however slow", async () => {
    const log = await logOf({
      ...alone('setTimeout(() => console.log("too late"), 1); console.log((await import("./" + "own.ts")).slow);'),
      "own.ts": 'export { slow } from "slow";',
      "node_modules/slow/package.json": { type: "module", main: "index.js" },
      "node_modules/slow/index.js":
        'await new Promise((resolve) => setTimeout(resolve, 30)); export const { slow } = await import("./more.js");',
      "node_modules/slow/more.js": 'export const slow = "loaded";',
    });
    expect(log).toEqual(["loaded"]);
  });

  test("an ES module has require and __dirname, and can import text", async () => {
    const body =
      'console.log(require("realm-runner").component === api.component, __filename.slice(__dirname.length + 1), text);';
    expect(await logOf({ ...ESM, ...alone(body, 'import text from "./a.txt";'), "a.txt": "text" })).toEqual([
      "true main.ts text",
    ]);
  });

  test("the process that a program imports is its global one", async () => {
    const imports = 'import imported, { env } from "node:process";';
    const body =
      'console.log(imported === process, require("process") === process, (await import("process")).default === process, env === process.env);';
    expect(await logOf({ ...ESM, ...alone(body, imports) })).toEqual(["true true true true"]);
  });

  test("a stack names a file whose path has %, # or ?", async () => {
    const folder = projectOf({
      "50%#?/root.cml": runs("main.ts"),
      "50%#?/main.ts": program('\nthrow new Error("boom");'),
    });
    await using realm = await launch(join(folder, "50%#?/root.cml"), { isolate });
    expect((await realm.exited(".")).message).toContain(`${join(folder, "50%#?/main.ts")}:3:7`);
  });

  test("a program that asks for decorator metadata runs, and is told that it gets none", async () => {
    const files = {
      "tsconfig.json": { compilerOptions: { experimentalDecorators: true, emitDecoratorMetadata: true } },
    };
    expect(
      await logOf({
        ...files,
        ...alone('console.log("ran");', "@((_) => {}) class Car { constructor(n: number) {} }"),
      }),
    ).toEqual([
      expect.stringMatching(/^emitDecoratorMetadata is not supported, so the decorators in .*main\.ts/),
      "ran",
    ]);
    expect(await logOf({ ...files, ...alone('console.log("ran");') })).toEqual(["ran"]);
  });

  test("a name that a package lacks fails the start, at its place", async () => {
    const realm = await launchFiles({
      ...alone("vaule;", '\nimport { vaule } from "p";'),
      "node_modules/p/index.js": "exports.value = 1;",
    });
    expect((await realm.exited(".")).diagnostics).toMatchObject([
      { line: 2, column: 10, help: 'did you mean "value"?' },
    ]);
  });
});

test.each([
  ["a misspelt name", 'import { vaule } from "./lib.ts"; vaule;', "main.ts:1:10", 'for import "vaule"'],
  ["a misspelt name of Node's", 'import { raedFile } from "fs"; raedFile;', "main.ts:1:10", 'for import "raedFile"'],
  ["a missing file", 'import "./lbi.ts";', "main.ts:1:8", 'Could not resolve "./lbi.ts"'],
  ["a missing package", '\nimport "absent";', "main.ts:2:8", 'cannot find the package "absent"'],
  ["a package that throws", 'import "throws";', "main.ts:1:8", "Error: at load"],
  ["a syntax error in an import", 'import "./bad.ts";', "bad.ts:2:11", "Unexpected"],
  ["a mistake in JSON", 'import "./bad.json";', "bad.json:1:8", "Unexpected"],
  ["a mistake in a regular expression", "\n  /(/;", "main.ts:2:3", /regular expression/],
  ["a mistake in a tsconfig.json", 'import "./sub/a.ts";', "tsconfig.json:1:3", /./],
])("%s fails the start, at its place", async (_, source, place, message) => {
  const realm = await support.launchFiles({
    "root.cml": runs("main.ts"),
    "main.ts": `${source}\nexport default () => {};`,
    "lib.ts": 'console.log("ran"); export const value = 1;',
    "bad.ts": "\nconst é = ;",
    "bad.json": '{ "a": ? }',
    "sub/a.ts": "",
    "sub/tsconfig.json": "{ ?",
    "node_modules/throws/index.js": 'throw new Error("at load");',
  });
  const exit = await realm.exited(".");
  expect(exit).toMatchObject({ cause: "failed-to-start", message: expect.stringContaining(`${place}: `) });
  expect(exit.message).toMatch(message);
  expect(messagesOf(realm)).not.toContain("ran");
});

test("require refuses a module that awaits, by name", async () => {
  const files = {
    ...alone('try { require("./a.ts"); } catch (error) { console.log(error.message); }'),
    "a.ts": "await 1; export {};",
  };
  expect(await support.logOf(files)).toEqual([
    expect.stringMatching(/a\.ts, which awaits at its top level; use import/),
  ]);
});

test.each([
  ["UTF-16", (text: string) => Buffer.from(`\uFEFF${text}`, "utf16le")],
  ["UTF-8 with a byte-order mark", (text: string) => Buffer.from(`\uFEFF${text}`)],
  ["Latin-1", (text: string) => Buffer.from(text, "latin1")],
])("a program, its JSON and its tsconfig may be in %s", async (_, encode) => {
  const folder = folderWith({
    "root.cml": JSON.stringify(runs("main.ts")),
    "main.ts": encode('import data from "data"; export default () => console.log("café", data);'),
    "data.json": encode('"thé"'),
    "tsconfig.json": encode('{ "compilerOptions": { "paths": { "data": ["./data.json"] } } }'),
  });
  await using realm = await launch(join(folder, "root.cml"));
  await realm.idle();
  expect(messagesOf(realm)).toEqual(["café thé"]);
});

test("a seed gives the same run whether or not the programs' imports have been loaded before", async () => {
  const body = `const loads = ["./own.ts", "pkg", "node:os"].map((name) => import(name).then(() => console.log(name)));
    for (const turn of [1, 2]) console.log(await ctx.sleep(0n).then(() => turn));
    await Promise.all(loads);`;
  const folder = projectOf({
    ...alone(body, 'import "first";'),
    "root.cml": { children: ["a", "b", "c"].map((name) => ({ ...eager(name), url: "#meta/main.cm" })) },
    "main.cml": runs("main.ts"),
    "own.ts": "export {};",
    "node_modules/first/index.js": "",
    "node_modules/pkg/index.js": "",
  });
  const runOf = async (seed: number) => {
    await using realm = await launch(join(folder, "root.cml"), { seed });
    await realm.idle();
    return realm.logs().map(({ moniker, message }) => `${moniker} ${message}`);
  };
  const cold = await runOf(7);
  expect(cold).toHaveLength(15);
  expect(await runOf(7)).toEqual(cold);
  expect(await runOf(8)).not.toEqual(cold);
});

test("an edit to a tsconfig's base compiles the program again", async () => {
  const folder = projectOf({
    ...alone("return Object.keys(new (class { a?: 1 })()).length;"),
    "tsconfig.json": { extends: "./base.json" },
  });
  for (const defines of [true, false]) {
    writeFileSync(join(folder, "base.json"), JSON.stringify({ compilerOptions: { useDefineForClassFields: defines } }));
    await using realm = await launch(join(folder, "root.cml"));
    expect((await realm.exited(".")).code).toBe(Number(defines));
  }
});

test("a cached program and a bundled one run without esbuild, and a stale or damaged entry is never run", async () => {
  const cwd = projectOf({ ...ESM, ...alone('console.log("one");'), "node_modules/.keep": "" });
  const run = async (env = {}, root = "root.cml") => (await command(["run", root], { cwd, env })).stdout;
  // Node is no esbuild, so a run that tries to compile with it fails.
  const noEsbuild = { ESBUILD_BINARY_PATH: process.execPath };
  expect(await run(noEsbuild)).not.toContain("[I] one");
  expect(await run(noEsbuild, "builtin:echo")).toContain("Got response");
  expect(await run()).toContain("[I] one");
  expect(await run(noEsbuild)).toContain("[I] one");

  const cache = join(cwd, "node_modules/.cache/realm-runner");
  const entry = join(cache, readdirSync(cache)[0]);
  writeFileSync(entry, readFileSync(entry, "latin1").replace('\\"one', '\\"bad'), "latin1");
  expect(await run()).toContain("[I] one");
  writeFileSync(join(cwd, "main.ts"), program('console.log("two");'));
  expect(await run()).toContain("[I] two");
});

test("--watch sees a file that a worker has imported by a computed name", async () => {
  const cwd = projectOf({ ...alone('await import("./" + "late.ts");'), "late.ts": 'console.log("first");' });
  const run = startRealm(["run", "root.cml", "--watch", "--isolate"], { cwd });
  await run.shows("first");
  writeFileSync(join(cwd, "late.ts"), 'console.log("second");');
  await run.shows("second");
});
