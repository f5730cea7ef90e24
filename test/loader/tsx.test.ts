import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { launch } from "realm-runner/testing";
import { afterAll, test } from "vitest";
import { messagesOf, runs } from "../support/realm.ts";
import { PROGRAMS } from "./programs.ts";

const root = realpathSync(mkdtempSync(join(tmpdir(), "realm-test-")));
afterAll(() => rmSync(root, { recursive: true, force: true }));

// To Node, a CommonJS `main.ts` has its exports under `default`.
const CALL_MAIN = 'const { default: main } = await import("./main.ts"); await (main.default ?? main)();';

async function underTsx(cwd: string) {
  const args = ["--import", createRequire(import.meta.url).resolve("tsx"), "call-main.mjs"];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd, env: { NO_COLOR: "1" } });
  return stdout.trim();
}

async function inRealm(folder: string, isolate: boolean) {
  await using realm = await launch(join(folder, "root.cml"), { isolate });
  await realm.exited(".");
  return messagesOf(realm).join("\n");
}

test.concurrent.for(PROGRAMS)("%s, as under tsx", async ([title, files, printed], { expect }) => {
  const folder = join(root, title.replace(/\W+/g, "-"));
  for (const [name, text] of Object.entries({ ...files, "root.cml": runs("main.ts"), "call-main.mjs": CALL_MAIN })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), typeof text === "string" ? text : JSON.stringify(text));
  }
  if ("packages/linked/package.json" in files) {
    mkdirSync(join(folder, "node_modules"));
    symlinkSync(join(folder, "packages/linked"), join(folder, "node_modules/linked"), "junction");
  }
  const [tsx, node, worker] = await Promise.all([underTsx(folder), inRealm(folder, false), inRealm(folder, true)]);
  // A second start has the compiled files already, and none of their state.
  const again = await inRealm(folder, false);
  expect({ tsx, node, again, worker }).toEqual({ tsx: printed, node: printed, again: printed, worker: printed });
});
