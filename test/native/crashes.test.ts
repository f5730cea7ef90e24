import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { ExceptionType, ReturnCode } from "realm-runner";
import { ProcessLimbo } from "realm-runner/fidl/fuchsia.exception";
import { expect, test } from "vitest";
import { ElfFile } from "../../runner/program/elf/image/elf-file.ts";
import { example, wordsOf } from "../package/pages.ts";
import { realm as command } from "../support/command.ts";
import { folderWith } from "../support/files.ts";
import { needsTool } from "../support/host-tools.ts";
import { child, messagesOf } from "../support/realm.ts";
import { built, launchNative, native, needsNativePrograms, runCase } from "./support.ts";

needsNativePrograms();

async function crashOf(name: string) {
  const realm = await launchNative({ "root.cml": { children: [child("app")] }, "app.cml": native(name) });
  realm.expectCrash("app");
  await realm.start("app");
  expect(await realm.exited("app")).toMatchObject({ code: ReturnCode.EXCEPTION_KILL, cause: "crashed" });
  return { log: messagesOf(realm), report: realm.logs().find(({ tags }) => tags.includes("crash"))?.message ?? "" };
}

const functionsIn = (report: string) => [...report.matchAll(/^{{{bt:.*}}} (\w+)/gm)].map(([, name]) => name);

test.each([
  ["page_fault", 'a page fault at 0x8 in thread "initial-thread"', ["write_to", "call_write", "page_fault", "main"]],
  ["trap", "an undefined instruction", ["trap", "main"]],
  ["fault_in_thread", 'a page fault at 0x8 in thread "worker"', ["write_to", "call_write"]],
  ["stack_overflow", "a page fault at", ["recurse", "recurse", "recurse"]],
  ["pass_on_own_fault", 'in thread "dying"', ["write_to"]],
])("the fault of %s is a crash, with a backtrace that names its functions", async (name, summary, functions) => {
  const { report } = await crashOf(name);
  expect(report.split("\n")[0]).toContain(summary);
  expect(functionsIn(report).slice(0, functions.length)).toEqual(functions);
});

test("LLVM's symbolizer finds a backtrace's lines by its build ID", async (context) => {
  const symbolizer = needsTool("llvm-symbolizer", context);
  const [{ report }, folder] = [await crashOf("page_fault"), folderWith()];
  const { buildId } = ElfFile.read(join(built, "cases"));
  mkdirSync(join(folder, ".build-id", buildId.slice(0, 2)), { recursive: true });
  copyFileSync(join(built, "cases"), join(folder, ".build-id", buildId.slice(0, 2), `${buildId.slice(2)}.debug`));
  const [, ...args] = wordsOf(example("native", "llvm-symbolizer").replace("FOLDER", folder));
  expect(execFileSync(symbolizer, args, { input: report, encoding: "utf8" })).toMatch(/#0 .* write_to .*faults\.h:1:/);
});

test("realm symbolize names the functions of a native backtrace", async () => {
  const { stdout } = await command(["symbolize"], { input: (await crashOf("page_fault")).report });
  expect(stdout).toMatch(/#1 +0x\w+ \(native code: call_write in .*cases\)/);
});

test("a request for a backtrace is logged, and the program goes on", async () => {
  const { code, log } = await runCase("ask_for_backtrace");
  expect([code, functionsIn(log[0] ?? "")[0], log[1]]).toEqual([0, "ask_for_backtrace", "it went on"]);
});

test("limbo holds a native program that has faulted, with its stack, until it is released", async () => {
  const realm = await launchNative({
    "root.cml": { include: ["realm-runner/debug.shard.cml"], children: [child("app")] },
    "app.cml": native("fault_in_thread"),
  });
  realm.expectCrash("app");
  const limbo = realm.connect(ProcessLimbo);
  await limbo.setActive({ active: true });
  await realm.start("app");
  await realm.idle();
  const { exceptionList } = await limbo.watchProcessesWaitingOnException();
  const [{ info, ...listed }] = exceptionList;
  const { exception, process, thread } = (await limbo.retrieveException({ processKoid: info.processKoid }))
    .processException;
  expect([info.type, thread.name]).toEqual([ExceptionType.FATAL_PAGE_FAULT, "worker"]);
  const program = process.modules().find(({ name }) => name === join(built, "cases"));
  const [{ address }] = (await thread.readStack()).frames;
  expect(address - program.base).toSatisfy((offset: bigint) => offset > 0n && offset < program.size);
  for (const handle of [listed.process, listed.thread, process, thread, exception]) handle.close();
  expect((await realm.exited("app")).code).toBe(ReturnCode.EXCEPTION_KILL);
});
