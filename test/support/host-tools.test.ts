import { chmodSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { folderWith } from "./files.ts";
import { needsTool } from "./host-tools.ts";

/** Makes the PATH a folder of shell scripts, after one that does not exist. */
function pathWith(scripts: Record<string, string>, required = "") {
  const folder = folderWith(
    Object.fromEntries(Object.entries(scripts).map(([name, text]) => [name, `#!/bin/sh\n${text}\n`])),
  );
  for (const name of Object.keys(scripts)) chmodSync(join(folder, name), 0o755);
  vi.stubEnv("PATH", [join(folder, "absent"), folder].join(delimiter));
  vi.stubEnv("REQUIRE_HOST_TOOLS", required);
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  onTestFinished(() => {
    vi.unstubAllEnvs();
    warn.mockRestore();
  });
  return { folder, warn, context: { skip: vi.fn() } };
}

const OLD = { "llvm-symbolizer": "echo Debian LLVM version 14.0.6" };

test("a tool that is too old is passed over for a newer one with a version in its name", () => {
  const { folder, context } = pathWith({ ...OLD, "llvm-symbolizer-21": "echo LLVM version 21.1.0" });
  expect(needsTool("llvm-symbolizer", context)).toBe(join(folder, "llvm-symbolizer-21"));
  expect(context.skip).not.toHaveBeenCalled();
});

test("a test is skipped, with the reason shown, if each copy of its tool is too old or broken", () => {
  const { folder, warn, context } = pathWith({ ...OLD, "llvm-symbolizer-21": "echo LLVM version 21.1.0; exit 1" });
  needsTool("llvm-symbolizer", context);
  const tool = join(folder, "llvm-symbolizer");
  const reason = `llvm-symbolizer 16 or later is not on the PATH (${tool} is version 14; ${tool}-21 does not report a version)`;
  expect([context.skip.mock.calls, warn.mock.calls]).toEqual([[[reason]], [[`skipped: ${reason}`]]]);
});

test("a missing tool fails the test when tools are required", () => {
  const { context } = pathWith({}, "1");
  expect(() => needsTool("tcpdump", context)).toThrow("but tcpdump 4 or later is not on the PATH");
  expect(context.skip).not.toHaveBeenCalled();
});
