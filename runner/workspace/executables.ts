// Which programs can run as their own Fuchsia executable.
import { closeSync, openSync, readSync } from "node:fs";

/** Each is a runner, or the start of the names of its variants. The group is a test runner's framework. */
export const NATIVE_RUNNER = /^(elf_test|gtest|gunit|zxtest|rust_test)_|^elf$/;

const [MACHINE_OFFSET, X86_64] = [18, 62];

export const runsExecutables = (runner: string): boolean => NATIVE_RUNNER.test(runner);

export const hostRunsExecutables = (): boolean => process.platform === "linux" && process.arch === "x64";

/** By its header alone: the ELF runner says what else is wrong with it. */
export function isX64Executable(path: string): boolean {
  const header = Buffer.alloc(MACHINE_OFFSET + 2);
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    readSync(descriptor, header);
  } catch {
    return false;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  return header.toString("latin1", 0, 4) === "\x7fELF" && header.readUInt16LE(MACHINE_OFFSET) === X86_64;
}
