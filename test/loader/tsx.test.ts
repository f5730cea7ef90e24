import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { launch } from "realm-runner/testing";
import { afterAll, beforeAll, test } from "vitest";
import { messagesOf, runs } from "../support/realm.ts";
import { PROGRAMS } from "./programs.ts";

const root = realpathSync(mkdtempSync(join(tmpdir(), "realm-test-")));
afterAll(() => rmSync(root, { recursive: true, force: true }));

const folderOf = (title: string) => join(root, title.replace(/\W+/g, "-"));

beforeAll(() => {
  for (const [title, files] of PROGRAMS) {
    const folder = folderOf(title);
    for (const [name, text] of Object.entries({ ...files, "root.cml": runs("main.ts") })) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), typeof text === "string" ? text : JSON.stringify(text));
    }
    if ("packages/linked/package.json" in files) {
      mkdirSync(join(folder, "node_modules"));
      symlinkSync(join(folder, "packages/linked"), join(folder, "node_modules/linked"), "junction");
    }
  }
});

// To Node, a CommonJS `main.ts` has its exports under `default`.
const CALL_EACH = `for (const folder of process.argv.slice(1)) {
  await import(folder + "/main.ts").then(({ default: main }) => (main.default ?? main)()).catch(console.log);
  console.log("\\0");
}`;

/** What each of these programs prints, by its title. */
async function underTsx(titles: string[], cwd: string) {
  const tsx = createRequire(import.meta.url).resolve("tsx");
  const args = ["--import", tsx, "--input-type=module", "--eval", CALL_EACH, ...titles.map(folderOf)];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd, env: { NO_COLOR: "1" } });
  return Object.fromEntries(titles.map((title, index) => [title, stdout.split("\0")[index]?.trim()]));
}

// tsx is slow to start, but reads only its working folder's tsconfig.json. So the programs that have none share a run.
const SHARING = PROGRAMS.filter(([, files]) => !("tsconfig.json" in files)).map(([title]) => title);
let sharedRun: ReturnType<typeof underTsx> | undefined;

async function printedUnderTsx(title: string) {
  if (!SHARING.includes(title)) return (await underTsx([title], folderOf(title)))[title];
  sharedRun ??= underTsx(SHARING, root);
  return (await sharedRun)[title];
}

async function inRealm(title: string, isolate: boolean) {
  await using realm = await launch(join(folderOf(title), "root.cml"), { isolate });
  await realm.exited(".");
  return messagesOf(realm).join("\n");
}

test.concurrent.for(PROGRAMS)("%s, as under tsx", async ([title, , printed], { expect }) => {
  const [tsx, node, worker] = await Promise.all([printedUnderTsx(title), inRealm(title, false), inRealm(title, true)]);
  // A second start has the compiled files already, and none of their state.
  const again = await inRealm(title, false);
  expect({ tsx, node, again, worker }).toEqual({ tsx: printed, node: printed, again: printed, worker: printed });
});
