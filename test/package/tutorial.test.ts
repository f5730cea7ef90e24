import { cpSync, existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { corpus, folderWith, needsCorpus } from "../support/files.ts";
import { blocksOf, example, patternOf, session, wordsOf } from "./pages.ts";

/** Does as a reader does: saves each block that starts with a file's name, and runs each command that shows output. */
async function follow(page: string, cwd: string, { keep = (_file: string) => false } = {}) {
  const run = session(cwd);
  const codes = [];
  for (const block of blocksOf(page)) {
    const [, file] = /^\/\/ (\S+)\n/.exec(block) ?? [];
    if (file !== undefined && !keep(file)) {
      mkdirSync(dirname(join(cwd, file)), { recursive: true });
      writeFileSync(join(cwd, file), block);
    }
    const [, line, shown = ""] = /^\$ npx realm (.*?)\n(.*)/s.exec(block) ?? [];
    if (line === undefined) continue;
    const { code, stdout } = await run(wordsOf(line));
    expect(stdout).toMatch(patternOf(shown));
    codes.push(code);
  }
  return codes;
}

/** A checkout with the example in it. The corpus has its manifests and its FIDL file in different folders. */
function checkout() {
  const [root, routing] = [folderWith({ ".gn": "" }), "examples/components/routing"];
  for (const path of [routing, "sdk/lib"])
    cpSync(join(corpus, "fuchsia-tree", path), join(root, path), { recursive: true });
  cpSync(join(corpus, "fuchsia", routing, "fidl"), join(root, routing, "fidl"), { recursive: true });
  return root;
}

test("a reader with no checkout gets a test that fails, and then passes", async () => {
  expect(await follow("tutorial", folderWith())).toEqual([0, 0, 1, 0]);
});

test("a reader who copies Fuchsia's own files sees the same", async (context) => {
  needsCorpus(context);
  const [root, cwd] = [checkout(), folderWith()];
  for (const [, from = "", to = ""] of example("tutorial", "cp ").matchAll(/^cp \$FUCHSIA_DIR(\S+) (\S+)/gm))
    cpSync(join(root, from), join(cwd, to, from.slice(from.lastIndexOf("/"))));
  const keep = (file: string) => !file.endsWith(".ts") && existsSync(join(cwd, file));
  expect(["echo.fidl", "meta/echo_server.cml", "meta/echo_integration_test.cml"].every(keep)).toBe(true);
  expect(await follow("tutorial", cwd, { keep })).toEqual([0, 0, 1, 0]);
});

test("with --project, the test runs from the checkout and nothing is written there", async (context) => {
  needsCorpus(context);
  const root = checkout();
  const before = readdirSync(root, { recursive: true });
  const script = example("tutorial", "--project").replaceAll("$FUCHSIA_DIR", root);
  const manifest = /^TEST=(.*)/m.exec(script)?.[1] ?? "";
  const run = session(folderWith({ "realm.config.json5": "{}" }));
  const codes = [];
  for (const [, line = ""] of script.matchAll(/^npx realm (.*)/gm))
    codes.push((await run(wordsOf(line.replace("$TEST", manifest)))).code);
  expect([codes, readdirSync(root, { recursive: true })]).toEqual([[0, 0], before]);
});

test("the realm on the page of concepts echoes", async () => {
  expect(await follow("concepts", folderWith())).toEqual([0]);
});
