// The programs that some tests need from the host, beyond Node and npm.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { delimiter, join } from "node:path";

interface HostTool {
  /** The names that it may have on the PATH. */
  readonly command: RegExp;
  /** Finds the major version in what `--version` prints. */
  readonly version: RegExp;
  /** The oldest major version that the tests can use. */
  readonly oldest: number;
  /** What `.ci/run` installs for it. One that has none is only for tests that do not run there. */
  readonly debianPackage?: string;
}

const LLVM_VERSION = /LLVM version (\d+)/;

export const HOST_TOOLS = {
  // Bash 3, which macOS has, cannot `source <(…)`.
  bash: { command: /^bash$/, version: /version (\d+)/, oldest: 4, debianPackage: "bash" },
  cc: { command: /^cc$/, version: /(\d+)\.\d+\.\d+/, oldest: 9, debianPackage: "gcc libc6-dev" },
  clang: { command: /^clang(-\d+)?$/, version: /clang version (\d+)/, oldest: 14, debianPackage: "clang-19" },
  // With clang, it builds a program against $FUCHSIA_SDK.
  lld: { command: /^ld\.lld(-\d+)?$/, version: /LLD (\d+)/, oldest: 14 },
  chromium: {
    command: /^(chromium|chromium-browser|google-chrome)$/,
    version: /Chrom\w+ (\d+)/,
    oldest: 120,
    debianPackage: "chromium",
  },
  fish: { command: /^fish$/, version: /version (\d+)/, oldest: 3, debianPackage: "fish" },
  lldb: { command: /^lldb(-\d+)?$/, version: /lldb version (\d+)/, oldest: 16, debianPackage: "lldb-19" },
  // Before 16, it cannot read the markup of a backtrace.
  "llvm-symbolizer": {
    command: /^llvm-symbolizer(-\d+)?$/,
    version: LLVM_VERSION,
    oldest: 16,
    debianPackage: "llvm-19",
  },
  // Its major version is still 0, so the minor one counts.
  nvim: { command: /^nvim$/, version: /NVIM v0\.(\d+)/, oldest: 7, debianPackage: "neovim" },
  obj2yaml: { command: /^obj2yaml(-\d+)?$/, version: LLVM_VERSION, oldest: 14, debianPackage: "llvm-19" },
  tcpdump: { command: /^tcpdump$/, version: /tcpdump version (\d+)/, oldest: 4, debianPackage: "tcpdump" },
  zsh: { command: /^zsh$/, version: /zsh (\d+)/, oldest: 5, debianPackage: "zsh" },
} satisfies Record<string, HostTool>;

export type HostToolName = keyof typeof HOST_TOOLS;

/**
 * Gives the path of a tool, or skips the running test and prints why.
 * With `REQUIRE_HOST_TOOLS` set, as `.ci/run` sets it, the test fails instead.
 */
export function needsTool(name: HostToolName, context: { skip: (note: string) => never }): string {
  const found = findTool(name);
  if ("path" in found) return found.path;
  if (process.env.REQUIRE_HOST_TOOLS) throw new Error(`REQUIRE_HOST_TOOLS is set, but ${found.problem}`);
  // Vitest's default reporter does not show a skip's note.
  console.warn(`skipped: ${found.problem}`);
  return context.skip(found.problem);
}

/** The first copy on the PATH that runs and is new enough, or why there is none. */
export function findTool(name: HostToolName): { path: string } | { problem: string } {
  const { command, version, oldest } = HOST_TOOLS[name];
  const rejected: string[] = [];
  for (const path of commandsMatching(command)) {
    const { status, stdout, stderr } = spawnSync(path, ["--version"], { encoding: "utf8", timeout: 30_000 });
    const major = status === 0 ? version.exec(stdout + stderr)?.[1] : undefined;
    if (Number(major) >= oldest) return { path };
    rejected.push(major ? `${path} is version ${major}` : `${path} does not report a version`);
  }
  return {
    problem: `${name} ${oldest} or later is not on the PATH${rejected.length > 0 ? ` (${rejected.join("; ")})` : ""}`,
  };
}

function commandsMatching(command: RegExp): string[] {
  return (process.env.PATH ?? "").split(delimiter).flatMap((folder) => {
    try {
      return readdirSync(folder)
        .filter((name) => command.test(name))
        .map((name) => join(folder, name));
    } catch {
      // A PATH may name folders that are missing or unreadable.
      return [];
    }
  });
}
