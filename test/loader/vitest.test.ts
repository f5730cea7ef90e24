// `realm-runner/vite`, in the project that `realm init` writes.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, cpSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { realm } from "../support/command.ts";
import { repository } from "../support/files.ts";
import { type Files, projectOf, runs } from "../support/realm.ts";

const modules = join(repository, "node_modules");

async function newProject(files: Files = {}) {
  const cwd = projectOf({ "package.json": { type: "module" }, ...files });
  await realm(["init"], { cwd });
  mkdirSync(join(cwd, "node_modules"), { recursive: true });
  for (const entry of ["package.json", "dist", "fidl", "manifests"])
    cpSync(join(repository, entry), join(cwd, "node_modules/realm-runner", entry), { recursive: true });
  for (const name of ["vitest", "@vitest", "esbuild"])
    symlinkSync(join(modules, name), join(cwd, "node_modules", name), "junction");
  return cwd;
}

function startVitest(cwd: string, ...args: string[]) {
  const env = { PATH: process.env.PATH, NO_COLOR: "1" };
  const child = spawn(process.execPath, [join(modules, "vitest/vitest.mjs"), ...args], { cwd, env });
  onTestFinished(() => void child.kill());
  const run = { output: "", exited: once(child, "close").then(() => run.output) };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (run.output += text));
  return run;
}

const vitest = (cwd: string, ...args: string[]) => startVitest(cwd, ...args).exited;

const PLAIN_TEST = { "test/plain.test.ts": 'import { test } from "vitest"; test("launches nothing", () => {});' };

const MOCKING = {
  "test/main.cml": runs("main.ts"),
  "test/origin.ts": 'export const origin = "real";',
  "test/main.ts": `import { hostname } from "node:os"; import { name } from "pkg"; import { origin } from "./origin.js";
    let starts = 0;
    export default async () => console.log(origin, hostname(), name, (await import("./" + "origin.ts")).origin, ++starts);`,
  "node_modules/pkg/index.js": 'exports.name = "real";',
  "test/mock.test.ts": `import { launch } from "realm-runner/testing"; import { test, vi } from "vitest";
    vi.mock("./origin.ts", () => ({ origin: "file" }));
    vi.mock("os", () => ({ hostname: () => "builtin" }));
    vi.mock("pkg", () => ({ name: "package" }));
    async function run(label, isolate) {
      await using realm = await launch("test/main.cml", { isolate });
      await realm.exited(".");
      console.log(label, realm.logs()[0].message);
    }
    test("mocks", async () => {
      await run("node:", false);
      await run("worker:", true);
      vi.doUnmock("./origin.ts");
      await run("unmocked:", false);
    });`,
};

test("coverage counts the lines that components run, and no others", async () => {
  const cwd = await newProject({ "src/unused.ts": "export const unused = 1;" });
  appendFileSync(join(cwd, "src/client.ts"), "export function never() {\n  return 1;\n}\n");
  await vitest(cwd, "run", "--coverage", "--coverage.include=src/*.ts", "--coverage.reporter=json-summary");
  const summary = JSON.parse(readFileSync(join(cwd, "coverage/coverage-summary.json"), "utf8"));
  expect(["server", "client", "unused"].map((name) => summary[join(cwd, `src/${name}.ts`)].lines)).toMatchObject([
    { covered: 5, total: 5 },
    { covered: 5, total: 6 },
    { covered: 0, total: 1 },
  ]);
});

test("vitest related runs the tests that launch realms, and only those, for a program that has changed", async () => {
  const cwd = await newProject({ ...PLAIN_TEST, "tsconfig.json": "{} // Vite cannot import this." });
  const server = join(cwd, "src/server.ts");
  writeFileSync(server, readFileSync(server, "utf8").replace("Hello", "Broken"));
  expect(await vitest(cwd, "related", "src/server.ts", "tsconfig.json", "--run")).toMatch(/Test Files +1 failed \(1\)/);
});

test("watch mode sees an edit to a manifest, a program, and a file that the program has only now imported", async () => {
  const cwd = await newProject({ ...PLAIN_TEST, "src/extra.ts": "" });
  const run = startVitest(cwd, "--watch");
  const shows = (pattern: string) =>
    expect.poll(() => run.output, { timeout: 30_000 }).toMatch(new RegExp(pattern, "s"));
  await shows("2 passed \\(2\\).*Waiting");
  for (const [file, text] of [
    ["meta/server.cml", "\n"],
    ["src/server.ts", 'import "./extra.ts";'],
    ["src/extra.ts", "\n"],
  ]) {
    appendFileSync(join(cwd, file), text);
    await shows(`RERUN +${file}.*Test Files +1 passed \\(1\\).*Waiting`);
  }
});

test("vi.mock reaches a node program's imports, and the test is told that it cannot reach a worker's", async () => {
  const output = await vitest(await newProject(MOCKING), "run", "mock.test");
  expect(output).toContain("node: file builtin package file 1\n");
  expect(output).toContain("unmocked: real builtin package real 1\n");
  expect(output).toMatch(/^worker: real \S+ real real 1$/m);
  expect(output).toMatch(/vi\.mock\("\.\/origin\.ts"\) does not reach test\/main\.ts, since it runs on a worker/);
});

test("without the plugin a program is not mocked, and the test is told what to add", async () => {
  const cwd = await newProject(MOCKING);
  rmSync(join(cwd, "vitest.config.ts"));
  const output = await vitest(cwd, "run", "mock.test");
  expect(output).toMatch(/^node: real \S+ real real 1$/m);
  expect(output).toMatch(/vi\.mock\("pkg"\) does not reach test\/main\.ts, without the plugin.*"realm-runner\/vite"/);
});
