import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { realm } from "../support/command.ts";
import { projectOf } from "../support/realm.ts";

const packageIn = (folder: string) => JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));

test("a new project runs at once, and its manifests and routes are clean", async () => {
  const parent = projectOf({});
  expect(await realm(["init", "My Realm"], { cwd: parent })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("cd My Realm"),
  });
  const cwd = join(parent, "My Realm");
  expect(packageIn(cwd)).toMatchObject({
    name: "my-realm",
    devDependencies: { "realm-runner": expect.stringMatching(/^file:/) },
  });
  const commands = [
    ["run", "meta/realm.cml"],
    ["routes", "meta/realm.cml"],
    ["format", "--check", "meta"],
  ];
  expect(await Promise.all(commands.map((args) => realm(args, { cwd })))).toMatchObject([
    { code: 0, stdout: "[client][][I] Hello, Fuchsia! (1)\n[client][][I] Hello, world! (2)\n" },
    { code: 0 },
    { code: 0 },
  ]);
});

test("a package.json and a tsconfig.json that are there keep all that they say", async () => {
  const own = {
    name: "mine",
    scripts: { start: "mine", test: 'echo "Error: no test specified"' },
    dependencies: { "realm-runner": "1" },
  };
  const cwd = projectOf({ "package.json": own, "tsconfig.json": "// mine" });
  await realm(["init"], { cwd });
  const merged = packageIn(cwd);
  expect(merged).toMatchObject({ ...own, scripts: { start: "mine", test: "vitest run" } });
  expect(Object.keys(merged.devDependencies)).toEqual(["vitest"]);
  expect(readFileSync(join(cwd, "tsconfig.json"), "utf8")).toBe("// mine");
});

test.each([
  ["its lockfile", { "pnpm-lock.yaml": "" }, "npm/10", "pnpm install\n  pnpm start\n  pnpm test"],
  ["its packageManager", { "package.json": { packageManager: "yarn@4.1.0" } }, "npm/10", "yarn install"],
  ["what ran the command", {}, "bun/1.2 npm/?", "bun install\n  bun start\n  bun run test"],
])("a project's package manager is known by %s", async (_, files, agent, steps) => {
  const cwd = projectOf(files);
  expect((await realm(["init"], { cwd, env: { npm_config_user_agent: agent } })).stdout).toContain(steps);
  expect(readdirSync(cwd).includes("pnpm-workspace.yaml")).toBe(steps.startsWith("pnpm"));
});

test("a Vite config that is there is not hidden by a new one, and the user is told what to add to it", async () => {
  const cwd = projectOf({ "vite.config.js": "export default {};" });
  expect((await realm(["init"], { cwd })).stdout).toMatch(/In vite\.config\.js, add .*"realm-runner\/vite"/);
  expect(readdirSync(cwd).filter((name) => name.startsWith("vite"))).toEqual(["vite.config.js"]);
});

test.each([
  [{ "src/server.ts": "mine" }, "server.ts would be lost"],
  [{ "package.json": "{" }, "package.json cannot be read"],
])("with %j nothing is written, and the error says %j", async (files, message) => {
  const cwd = projectOf(files);
  const before = readdirSync(cwd, { recursive: true });
  expect(await realm(["init"], { cwd })).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  expect(readdirSync(cwd, { recursive: true })).toEqual(before);
});
