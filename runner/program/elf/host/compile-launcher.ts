// The launcher ships as C, and is compiled once for each user.
import { execFile } from "node:child_process";
import { createHash, randomUUID } from "node:crypto";
import { existsSync, lstatSync, mkdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { isAbsolute, join } from "node:path";
import { promisify } from "node:util";
import { packagePath, UserError } from "../../../source/index.ts";
import { hostRunsExecutables } from "../../../workspace/index.ts";

export const LAUNCHER_SOURCE = packagePath("runner", "program", "elf", "host", "launcher.c");

/** It is linked at a fixed, low address, well below all of the program's. */
export const LAUNCHER_FLAGS = [
  ...["-O2", "-std=gnu11", "-ffreestanding", "-fno-stack-protector", "-fno-pie", "-mgeneral-regs-only"],
  ...["-fcf-protection=none", "-static", "-nostdlib", "-Wl,-z,noexecstack"],
];

const compiling = new Map<string, Promise<string>>();

/** Throws `UserError` unless this host can run a Fuchsia executable's code. */
export function requireHost(): void {
  if (!hostRunsExecutables()) {
    throw new UserError(
      `Fuchsia executables run only on x86-64 Linux, and this is ${process.arch} ${process.platform}: ` +
        'use such a machine or container, or name a TypeScript stand-in under "programs"',
    );
  }
}

/** Throws `UserError` if it cannot be compiled or kept. */
export async function launcherPath(): Promise<string> {
  const digest = createHash("sha256").update(readFileSync(LAUNCHER_SOURCE)).update(LAUNCHER_FLAGS.join(" "));
  const path = join(cacheFolder(), `launcher-${digest.digest("hex").slice(0, 16)}`);
  if (existsSync(path)) return path;
  const work = compiling.get(path) ?? compile(path).finally(() => compiling.delete(path));
  compiling.set(path, work);
  return work;
}

/** What is in it is run, so it must be one that nobody else can write to. */
function cacheFolder(): string {
  const { XDG_CACHE_HOME: named = "" } = process.env;
  const uid = process.getuid?.();
  const candidates = [
    join(isAbsolute(named) ? named : join(homedir(), ".cache"), "realm-runner"),
    join(tmpdir(), `realm-runner-cache-${uid}`),
  ];
  const folder = candidates.find((path) => {
    try {
      mkdirSync(path, { recursive: true, mode: 0o700 });
      const stats = lstatSync(path);
      return stats.isDirectory() && stats.uid === uid && (stats.mode & 0o222) === 0o200;
    } catch {
      return false;
    }
  });
  if (folder) return folder;
  throw new UserError(
    `the ELF runner needs a folder that only you can write to, and cannot have ${candidates.join(" or ")}: ` +
      "set XDG_CACHE_HOME to one",
  );
}

/** Another process may be doing the same, so the file appears whole or not at all. */
async function compile(path: string): Promise<string> {
  const partial = `${path}-${randomUUID()}`;
  const failures: string[] = [];
  for (const compiler of ["cc", "clang", "gcc"]) {
    try {
      await promisify(execFile)(compiler, [...LAUNCHER_FLAGS, LAUNCHER_SOURCE, "-o", partial]);
      renameSync(partial, path);
      return path;
    } catch (error) {
      rmSync(partial, { force: true });
      const { code, stderr, message } = error as NodeJS.ErrnoException & { stderr?: string };
      if (code !== "ENOENT") failures.push(`${compiler} failed with: ${(stderr || message).trim().split("\n", 1)}`);
    }
  }
  throw new UserError(
    `the ELF runner compiles its launcher on first use, and ${failures[0] ?? "there is no cc, clang or gcc on the PATH"}: ` +
      "install a C compiler for this host, such as with `apt install gcc`",
  );
}
