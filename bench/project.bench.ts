// What a user waits for in the project that `realm init` writes, beside the least that such tools take.
import { execFileSync } from "node:child_process";
import { appendFileSync, cpSync, symlinkSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import packageJson from "../package.json" with { type: "json" };
import { project } from "./built.ts";
import { type Round, race, report } from "./support.ts";

// Loading extra certificates slows every start of Node alike, which would flatter the ratios.
const { NODE_EXTRA_CA_CERTS: _, ...env } = process.env;
const REALM = "node_modules/realm-runner/dist/realm.js";
const VITEST = [resolve("node_modules/vitest/vitest.mjs"), "run"];

function installed(files: Record<string, string>): string {
  const folder = dirname(project(files));
  // A copy, as npm makes: vitest would transform a package that is linked.
  const copy = join(folder, "node_modules", "realm-runner");
  for (const name of ["package.json", ...packageJson.files]) cpSync(name, join(copy, name), { recursive: true });
  for (const name of ["esbuild", "tsx", "vitest"])
    symlinkSync(resolve("node_modules", name), join(folder, "node_modules", name));
  return folder;
}

function running(cwd: string, args: string[], expected: string, edited?: string): Round {
  let edits = 0;
  return () => {
    if (edited) appendFileSync(join(cwd, edited), `console.log("edit ${++edits}");\n`);
    const output = execFileSync(process.execPath, args, { cwd, env: { ...env, NO_COLOR: "1" }, encoding: "utf8" });
    if (!output.includes(edited ? `edit ${edits}` : expected) || !output.includes(expected))
      throw new Error(`it did not run as it should:\n${output}`);
  };
}

async function compare(work: string, atMost: number, rounds: number, ours: Round, peer: Round): Promise<void> {
  const times = await race({ ours, peer }, rounds);
  report(work, times.ours / times.peer, { atMost }, `${times.ours.toFixed(0)} and ${times.peer.toFixed(0)} ms`);
}

const ours = installed({});
execFileSync(process.execPath, [REALM, "init"], { cwd: ours });
const theirs = installed({
  "package.json": '{ "type": "module" }',
  "main.ts": 'console.log("Hello" as string);\n',
  "empty.test.ts": 'import { test } from "vitest"; test("nothing", () => {});',
});

await compare(
  "the project's tests / vitest on one empty test",
  1.25,
  11,
  running(ours, VITEST, "1 passed"),
  running(theirs, VITEST, "1 passed"),
);
await compare(
  "realm run after an edit / node --import tsx on one line, also edited",
  0.9,
  21,
  running(ours, [REALM, "run", "meta/realm.cml"], "Hello", "src/server.ts"),
  running(theirs, ["--import", "tsx", "main.ts"], "Hello", "main.ts"),
);
