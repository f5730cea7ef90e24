import { execFileSync } from "node:child_process";
import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { example } from "../package/pages.ts";
import { runFiles, testManifest } from "../suites/support.ts";
import { realm as command } from "../support/command.ts";
import { folderWith } from "../support/files.ts";
import { needsTool } from "../support/host-tools.ts";
import { EXAMPLE, needsNativePrograms, settings } from "./support.ts";

needsNativePrograms();

function run(runner: string, program: object = {}, options = {}) {
  const manifest = testManifest({ program: { runner, binary: "bin/cases", ...program } });
  return runFiles({ "test.cml": manifest, "realm.config.json5": settings() }, options);
}

test("the ELF test runner has one case, which passes if the program exits with 0", async () => {
  expect((await run("elf_test_runner", { args: ["regions"] })).outcomes).toEqual({ main: "passed" });
  expect((await run("elf_test_runner", { args: ["print_and_exit"] })).cases).toMatchObject([
    { outcome: "failed", stdout: "hello from a library\n", stderr: "no newline\nthe case exited with code 3\n" },
  ]);
});

test("the gtest runner goes by the file that each case writes, and not by its exit code", async () => {
  const { outcomes, cases, errors } = await run("gtest_runner");
  expect(outcomes).toEqual({
    "A.Passes": "passed",
    "A.Fails": "failed",
    "A.Skips": "skipped",
    "A.DISABLED_Off": "skipped",
    "A.Exits": "failed",
    "A.Crashes": "failed",
    "A.Hangs": "timed_out",
  });
  expect([cases[0].stdout, errors]).toEqual(["its own output\n", []]);
  expect(cases[4].stderr).toBe("the case exited with code 0, and wrote no result\n");
  expect(cases[5].stderr).toMatch(/an undefined instruction.*{{{bt:0/s);
  expect(cases[6].reason).toContain("a deadline that never comes");
});

test("the zxtest runner runs a disabled case when it is asked to", async () => {
  const { outcomes } = await run("zxtest_runner", {}, { runDisabled: true, filter: ["*Off"] });
  expect(outcomes).toEqual({ "A.DISABLED_Off": "passed" });
});

test("a zxtest that writes no JSON is read from its output and exit code, and a gtest must write it", async () => {
  const program = { environ: ["WRITES_NO_JSON=1"] };
  expect((await run("zxtest_runner", program)).outcomes).toEqual({ "A.Passes": "passed", "A.Fails": "failed" });
  expect((await run("gtest_runner", program)).errors.join()).toContain("is it a gtest executable?");
});

test("the Rust runner names each case in the environment, and puts its own arguments first", async () => {
  const { outcomes, cases } = await run("rust_test_runner", { args: ["own"] }, { args: ["user's"] });
  expect(outcomes).toEqual({ "a::passes": "passed", "a::panics": "failed", "a::off": "skipped" });
  expect(cases[0].stdout).toBe("--nocapture\nown\nuser's\n");
});

test("a flag that only the runner may pass fails the case", async () => {
  const { cases } = await run("rust_test_runner", {}, { args: ["--list"], filter: ["*passes"] });
  expect(cases).toMatchObject([{ outcome: "failed", stderr: "only the test runner may pass --list\n" }]);
});

test("a native case in a busy loop times out", async () => {
  expect((await run("elf_test_runner", { args: ["busy_loop"] }, { timeout: 0.3 })).cases).toMatchObject([
    { outcome: "timed_out", reason: expect.stringContaining("its own code, which is still running") },
  ]);
});

test("the example builds, runs and passes as its page says", async (context) => {
  const cwd = folderWith();
  cpSync(EXAMPLE, cwd, { recursive: true });
  const compile = /^cc .*/m.exec(example("native", "echo_client.c"))?.[0] ?? "";
  execFileSync(needsTool("bash", context), ["-c", `${compile} -Wall -Wextra -Werror`], { cwd });
  const ran = await command(["run", "echo.cml"], { cwd });
  expect(ran).toMatchObject({ code: 0, stdout: expect.stringContaining("[echo_client][][I] Got response: hello") });
  expect(await command(["test", "echo_test.cml"], { cwd })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("1 passed"),
  });
});
