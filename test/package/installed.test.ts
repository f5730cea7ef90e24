import { execFile } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { SHOP } from "../scaffold/shop.ts";
import { folderWith, repository } from "../support/files.ts";
import { example } from "./pages.ts";

const modules = join(repository, "node_modules");

async function node(cwd: string, ...args: string[]) {
  const env = { PATH: process.env.PATH, NO_COLOR: "1" };
  return promisify(execFile)(process.execPath, args, { cwd, env }).then(
    ({ stdout }) => ({ code: 0, output: stdout }),
    ({ code, stdout, stderr }) => ({ code, output: stdout + stderr }),
  );
}

/** An empty project holding the files that the package ships, as an install would leave it, but with no registry. */
async function installedProject(files: Record<string, string>) {
  const project = folderWith({ "package.json": '{ "type": "module" }', ...files });
  const installed = join(project, "node_modules/realm-runner");
  const manifest = JSON.parse(readFileSync(join(repository, "package.json"), "utf8"));
  for (const entry of ["package.json", ...manifest.files])
    cpSync(join(repository, entry), join(installed, entry), { recursive: true });
  for (const name of Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies })) {
    const link = join(project, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(modules, name), link, "junction");
  }
  return { project, installed };
}

/** Every module that users can import. */
function entries() {
  const { exports } = JSON.parse(readFileSync(join(repository, "package.json"), "utf8"));
  const libraries = readdirSync(join(repository, "generated/fidl")).map((file) => basename(file, ".ts"));
  return Object.keys(exports)
    .filter((path) => exports[path].types)
    .flatMap((path) => (path.includes("*") ? libraries.map((library) => path.replace("*", library)) : [path]))
    .map((path) => `realm-runner${path.slice(1)}`);
}

test("the docs' vitest examples and a new project pass, and type-check with every entry under exactOptionalPropertyTypes", async () => {
  const page = readFileSync(join(repository, "docs/testing.md"), "utf8");
  const examples = Object.fromEntries(
    [...page.matchAll(/```ts\n\/\/ (\S+)\n(.*?)```/gs)].map(([, name, code]) => [name, code]),
  );
  expect(Object.keys(examples)).toEqual(["echo.test.ts", "fixture.test.ts"]);
  const { project, installed } = await installedProject({
    ...examples,
    ...SHOP,
    "echo_test.cml": example("test-components", "// echo_test.cml"),
    "suite.test.ts": example("test-components", "describeSuite"),
  });
  for (const args of [["init"], ["stub", "meta/shop.cml", "--fidl", "shop.fidl"], ["stub", "echo_test.cml"]])
    expect(await node(project, join(installed, "dist/realm.js"), ...args)).toMatchObject({ code: 0 });
  writeFileSync(join(project, "vitest.config.ts"), example("testing", "// vitest.config.ts"));
  expect(await node(project, join(modules, "vitest/vitest.mjs"), "run")).toEqual({
    code: 0,
    output: expect.stringContaining("7 passed"),
  });

  const tsc = join(modules, "typescript/bin/tsc");
  expect(await node(repository, tsc, "-p", "tsconfig.types.json", "--outDir", join(installed, "dist/types"))).toEqual({
    code: 0,
    output: "",
  });
  // With no `skipLibCheck`, and every entry imported, the compiler checks all the types that the package ships.
  const compilerOptions = {
    strict: true,
    exactOptionalPropertyTypes: true,
    module: "nodenext",
    target: "es2022",
    noEmit: true,
  };
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  writeFileSync(
    join(project, "entries.ts"),
    entries()
      .map((entry) => `import "${entry}";\n`)
      .join(""),
  );
  expect(await node(project, tsc)).toEqual({ code: 0, output: "" });
});

test("the testing API works under node:test, where an assertion in a mock fails its test", async () => {
  const { project } = await installedProject({
    "plain.test.js": `import assert from "node:assert";
      import { test } from "node:test";
      import { launch } from "realm-runner/testing";
      for (const expected of ["echo_client", "someone else"]) {
        test("the mock is " + expected, async (t) => {
          const realm = await launch("builtin:echo", { mocks: { echo_client: (ctx) => assert.equal(ctx.moniker, expected) } });
          t.after(() => realm.destroy());
          await realm.idle();
        });
      }`,
  });
  const { output } = await node(project, "--test", "--test-reporter=tap", "plain.test.js");
  expect(output).toMatch(
    /^ok 1 - the mock is echo_client.*^not ok 2 - .*an assertion failed in the mock echo_client/ms,
  );
});

test("two copies of the package can take turns in one process, and each wraps a global once", async () => {
  const { project, installed } = await installedProject({
    "both.js": `const copies = [await import("realm-runner/testing"), await import("twin/testing")];
      const wrappers = new Set();
      for (const [turn, { launch }] of [...copies, ...copies, ...copies].entries()) {
        const hourLater = () => new Promise((resolve) => setTimeout(resolve, 3_600_000)).then(() => console.log(new Date()));
        const realm = await launch("builtin:echo", { mocks: { echo_client: hourLater } });
        await realm.idle();
        console.log(realm.logs()[0].message);
        await realm.destroy();
        if (turn > 0) for (const wrapper of [setTimeout, Date, Date.now, process.emit]) wrappers.add(wrapper);
      }
      console.log(wrappers.size);`,
  });
  cpSync(installed, join(project, "node_modules/twin"), { recursive: true });
  expect(await node(project, "both.js")).toEqual({ code: 0, output: `${"2026-01-01T01:00:00.000Z\n".repeat(6)}4\n` });
});
