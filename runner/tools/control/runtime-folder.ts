import { chmodSync, lstatSync, mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { UserError } from "../../source/index.ts";

const OWNER_ONLY = 0o700;
/** A socket's address holds 104 bytes on macOS and 108 on Linux, and a longer one may be silently truncated. */
const MAX_ADDRESS_BYTES = 100;

/**
 * Where this user's running realms are found. It is always a folder of our own inside the one that the environment
 * names, since that one may be open to others. Undefined if it does not exist yet.
 */
export function findRuntimeFolder(): string | undefined {
  return explained((folder) => {
    const stats = lstatSync(folder, { throwIfNoEntry: false });
    if (!stats) return undefined;
    if (!stats.isDirectory()) throw new Error("it is not a folder");
    if (stats.uid !== (process.getuid?.() ?? stats.uid)) throw new Error("it belongs to another user");
    if ((stats.mode & 0o777) !== OWNER_ONLY) chmodSync(folder, OWNER_ONLY);
    return folder;
  });
}

export function makeRuntimeFolder(): string {
  return explained((folder) => {
    mkdirSync(folder, { recursive: true, mode: OWNER_ONLY });
    return findRuntimeFolder() ?? folder;
  });
}

/**
 * Gives `use` an address for the socket at `path` under `folder`, however long that is. `use` must bind or connect at
 * once, as Node does for these sockets, because a long address is made relative by stepping into the folder.
 */
export function withAddress<T>(folder: string, path: string, use: (address: string) => T): T {
  const whole = join(folder, path);
  if (Buffer.byteLength(whole) <= MAX_ADDRESS_BYTES) return use(whole);
  const home = workingFolder() ?? folder;
  process.chdir(folder);
  try {
    return use(`./${path}`);
  } finally {
    process.chdir(home);
  }
}

/** Undefined if it has been removed. */
function workingFolder(): string | undefined {
  try {
    return process.cwd();
  } catch {
    return undefined;
  }
}

function explained<T>(action: (folder: string) => T): T {
  if (process.platform === "win32")
    throw new UserError("a running realm is reached over a Unix socket, which Windows does not have; use WSL");
  const { REALM_RUNTIME_DIR, XDG_RUNTIME_DIR } = process.env;
  const folder = resolve(
    REALM_RUNTIME_DIR || XDG_RUNTIME_DIR || tmpdir(),
    `realm-runner-${process.getuid?.() ?? "user"}`,
  );
  try {
    return action(folder);
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(
      `cannot keep control sockets in ${folder}: ${(error as Error).message}; set REALM_RUNTIME_DIR to a folder of your own`,
    );
  }
}
