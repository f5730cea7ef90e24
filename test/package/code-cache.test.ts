// The package's own compiled code, which is kept in the project that installed it.
import { execFileSync } from "node:child_process";
import { cpSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, repository } from "../support/files.ts";

function installed(files = {}) {
  const project = folderWith({ "package.json": "{}", ...files });
  const copy = join(project, "node_modules/realm-runner");
  for (const name of ["package.json", "dist"]) cpSync(join(repository, name), join(copy, name), { recursive: true });
  const cache = join(project, "node_modules/.cache/realm-runner");
  return {
    copy,
    entries: () => readdirSync(cache).map((name) => join(cache, name)),
    help: (...flags: string[]) =>
      execFileSync(process.execPath, [...flags, join(copy, "dist/realm.js"), "--help"], { encoding: "utf8" }),
  };
}

const timesOf = (files: string[]) => files.map((file) => statSync(file).mtimeMs);

test("later runs use what the first one compiled, also after a run with other flags of V8", () => {
  const { entries, help } = installed();
  const first = help();
  const written = entries();
  const times = timesOf(written);
  expect([help("--max-old-space-size=300"), help()]).toEqual([first, first]);
  expect(written).not.toEqual([]);
  expect(timesOf(written)).toEqual(times);
});

test("damaged code is not run, and is replaced", () => {
  const { entries, help } = installed();
  const first = help();
  const holds = (text: string) => entries().some((entry) => readFileSync(entry).includes(text));
  for (const entry of entries())
    writeFileSync(entry, readFileSync(entry, "latin1").replace("Run, test and", "Ran, test and"), "latin1");
  expect(holds("Ran, test and")).toBe(true);
  expect(help()).toBe(first);
  expect(holds("Ran, test and")).toBe(false);
});

test("code of an earlier version is not run, even if the file has the same length", () => {
  const { copy, help } = installed();
  help();
  const file = join(copy, "dist/lib/realm.cjs");
  writeFileSync(file, readFileSync(file, "utf8").replace("Run, test and", "Fly, test and"));
  expect(help()).toContain("Fly, test and");
});

test("the command runs where no cache can be written", () => {
  expect(installed({ "node_modules/.cache": "a file" }).help()).toContain("Run, test and");
});
