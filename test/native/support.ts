import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import type { LaunchOptions } from "realm-runner/testing";
import { beforeEach } from "vitest";
import { repository } from "../support/files.ts";
import { needsTool } from "../support/host-tools.ts";
import { type Files, launchFiles, messagesOf } from "../support/realm.ts";

export const SOURCES = join(import.meta.dirname, "programs");
export const EXAMPLE = join(repository, "realms/native");

const FLAGS = "-O1 -g -shared -fPIC -ffreestanding -nostdlib -fno-stack-protector -Wl,--build-id,--hash-style=gnu";

/** The folder of the test programs: `cases`, `lib/` with its linker and library, and `lib2021/` with the older linker. */
export let built = "";
export let cc = "";

/** Skips each test of the file on a host that cannot run native programs, and otherwise builds them, once. */
export function needsNativePrograms() {
  beforeEach((context) => {
    if (process.platform !== "linux" || process.arch !== "x64") {
      console.warn("skipped: Fuchsia executables run only on x86-64 Linux");
      context.skip("Fuchsia executables run only on x86-64 Linux");
    }
    cc ||= needsTool("cc", context);
    built ||= build();
  });
}

function build() {
  const sources = [...readdirSync(SOURCES).map((name) => join(SOURCES, name)), join(EXAMPLE, "freestanding.h")];
  const digest = sources.reduce(
    (hash, path) => hash.update(readFileSync(path)),
    createHash("sha256").update(cc + FLAGS),
  );
  const folder = join(repository, "node_modules/.cache/native-tests", digest.digest("hex").slice(0, 16));
  if (existsSync(folder)) return folder;
  mkdirSync(dirname(folder), { recursive: true });
  const cwd = mkdtempSync(`${folder}-`);
  const compile = (source: string, output: string, ...more: string[]) => {
    mkdirSync(dirname(join(cwd, output)), { recursive: true });
    execFileSync(cc, [...FLAGS.split(" "), join(SOURCES, source), "-o", output, ...more], { cwd });
  };
  compile("library.c", "lib/libgreeting.so", "-Wl,-soname,libgreeting.so");
  compile("linker.c", "lib/ld.so.1", "-Wl,-e,_start");
  compile("linker.c", "lib2021/ld.so.1", "-Wl,-e,_start", "-DFROM_2021");
  compile("cases.c", "cases", "-Wl,-e,_start", "lib/libgreeting.so");
  try {
    renameSync(cwd, folder);
  } catch {
    // Another test process has built the same.
    rmSync(cwd, { recursive: true });
  }
  return folder;
}

/** The manifest of a component that runs one case of the test program. */
export const native = (name: string, { program = {}, ...more }: Record<string, unknown> = {}) => ({
  program: { runner: "elf", binary: "bin/cases", args: [name], ...(program as object) },
  ...more,
});

export const settings = (...libraries: string[]) => ({
  programs: { "bin/cases": { elf: join(built, "cases") } },
  libraryPaths: [...libraries, "lib"].map((name) => join(built, name)),
});

export const launchNative = (files: Files, options?: LaunchOptions) =>
  launchFiles(files, { ...settings(), ...options });

/** Runs a case as the root, to its end. */
export async function runCase(name: string, manifest?: Record<string, unknown>, options?: LaunchOptions) {
  const realm = await launchNative({ "root.cml": native(name, manifest) }, options);
  const { code } = await realm.exited(".");
  return { code, log: messagesOf(realm) };
}
