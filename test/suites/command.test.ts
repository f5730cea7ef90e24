import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describeSuite } from "realm-runner/vitest";
import { describe, expect, test } from "vitest";
import { example } from "../package/pages.ts";
import { realm, startRealm } from "../support/command.ts";
import { projectOf, runs } from "../support/realm.ts";
import { suiteOf, testManifest } from "./support.ts";

test("a folder's suites are reported as text and as XML, and a loop or an abort ends only its own case", async () => {
  const cwd = projectOf({
    "a/test.cml": testManifest(),
    "a/suite.ts": suiteOf(`
      "\\x1b[2J<&\\">\\n"() { console.log("said \\0]]>"); assert.equal(1, 2); },
      loops() { for (;;); },
      aborts: () => process.reallyExit(9),
      "is told to use no colour": () => assert.deepEqual([process.env.NO_COLOR, process.env.FORCE_COLOR], ["1", undefined])`),
    "b/mistaken.cml": '{ include: ["sys/testing/elf_test_runner.shard.cml"], uses: [] }',
    "b/no_test.cml": runs("none.ts"),
  });
  const { code, stdout } = await realm(["test", ".", "--timeout", "0.5", "--parallel", "1", "--junit", "out/r.xml"], {
    cwd,
    env: { FORCE_COLOR: "1" },
  });
  expect(code).toBe(1);
  expect(stdout).toMatch(
    /FAIL a\/test.cml > \\x1b\[2J<&">\\n\n {2}AssertionError.*1 !== 2.*Output:\n {4}said \\x00]]>\n {2}Seed: none/s,
  );
  expect(stdout).not.toContain("generatedMessage");
  expect(stdout).toMatch(/TIMEOUT a\/test.cml > loops\n.*did not give up the thread/);
  expect(stdout).toMatch(/> aborts\n.*ended with code 9/);
  expect(stdout).toMatch(/FAIL b\/mistaken.cml\n {2}b\/mistaken.cml:1:/);
  expect(stdout).toContain("Suites: 2 failed\nCases:  2 failed, 1 timed out, 1 passed\n");
  const xml = readFileSync(join(cwd, "out/r.xml"), "utf8");
  expect(xml).toContain('<testsuites name="realm test" tests="5" failures="3" errors="1" skipped="0"');
  expect(xml).toContain('name="\\x1b[2J&#60;&#38;&#34;&#62;&#10;"');
  expect(xml).toContain("<system-out>said \\x00]]&#62;\n</system-out>");
});

test("the manual's test is stubbed, and its own suite is listed, passes, and fails a filter that matches nothing", async () => {
  const cwd = projectOf({ "echo_test.cml": example("test-components", "// echo_test.cml") });
  await realm(["stub", "echo_test.cml"], { cwd });
  const stubbed = await realm(["test", "echo_test.cml", "--json"], { cwd });
  expect(JSON.parse(stubbed.stdout)).toMatchObject({
    ok: true,
    suites: [{ manifest: join(cwd, "echo_test.cml"), cases: [{ name: "it starts", outcome: "passed" }] }],
  });
  writeFileSync(join(cwd, "stand-ins/echo_test.ts"), example("test-components", "// stand-ins/echo_test.ts"));
  const [listed, passed, none] = await Promise.all(
    [["--list"], [], ["--filter", "echo"]].map((flags) => realm(["test", ".", ...flags], { cwd })),
  );
  expect(listed).toMatchObject({ code: 0, stdout: "echo_test.cml\n  the server echoes\n" });
  expect(passed).toMatchObject({ code: 0, stdout: expect.stringContaining("PASS echo_test.cml (1 passed;") });
  expect(none).toMatchObject({ code: 1, stderr: expect.stringContaining('no case matches "echo"') });
});

test("--watch runs again when a file that a case imports changes", async () => {
  const cwd = projectOf({
    "test.cml": testManifest(),
    "suite.ts": suiteOf("a: () => assert.ok(works)", 'import { works } from "./code.ts";'),
    "code.ts": "export const works = false;",
  });
  const { shows } = startRealm(["test", "test.cml", "--watch"], { cwd });
  await shows("waiting for a change");
  writeFileSync(join(cwd, "code.ts"), "export const works = true;");
  await shows("PASS test.cml");
});

describe("inside vitest", async () => {
  await describeSuite(new URL("./fixtures/in_vitest.cml", import.meta.url), { args: ["given"] });

  test("each case was a test of its own", ({ task }) => {
    const [suite] = task.suite.tasks;
    expect(suite.tasks.map(({ name, mode, result }) => [name, result?.state ?? mode])).toEqual([
      ["writes to storage", "pass"],
      ["reads what the last case wrote", "pass"],
      ["skips itself", "skip"],
      ["is disabled", "skip"],
    ]);
  });
});
