import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join, resolve } from "node:path";
import { displayPath, UserError } from "../../source/index.ts";
import { holderOf, lock } from "./lock.ts";

const FORMAT_VERSION = "1";
const MARKER = "format-version";

/** The folder of `--storage`, locked for one run. `docs/storage.md` has its layout. */
export interface StorageFolder {
  /** With no symbolic link in it. */
  readonly path: string;
  /** For files that are being written. It is emptied at each start. */
  readonly staging: string;
  release(): void;
}

/** Makes the folder if it is missing. Throws `UserError`, having changed nothing, if it is not ours to use. */
export function openStorageFolder(folder: string): StorageFolder {
  const refusal = (reason: string): UserError =>
    new UserError(`cannot keep storage in ${displayPath(resolve(folder))}: ${reason}`);
  if (folder === "") throw new UserError("the storage folder's path is empty");
  try {
    mkdirSync(folder, { recursive: true });
    const path = realpathSync.native(folder);
    const fault = formatFault(path);
    if (fault) throw refusal(fault);
    if (!existsSync(join(path, MARKER))) mark(path);
    const locks = join(path, "locks");
    const release = holderOf(locks) ?? lock(locks);
    if (typeof release === "number") throw refusal(`it is in use by another run (process ${release})`);
    return { path, staging: emptyStaging(path, release), release };
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    throw refusal(code === "EEXIST" || code === "ENOTDIR" ? "it is not a folder" : message);
  }
}

function formatFault(path: string): string | undefined {
  const names = readdirSync(path).filter((name) => !name.startsWith(".") && name !== "lost+found");
  if (names.length === 0) return undefined;
  if (!names.includes(MARKER)) return `it has other files and no "${MARKER}"; name a new or empty folder`;
  const version = readFileSync(join(path, MARKER), "utf8").trim();
  if (version === FORMAT_VERSION) return undefined;
  const found = JSON.stringify(version.slice(0, 40));
  return `its format version is ${found}, and this realm-runner reads version ${FORMAT_VERSION}; upgrade, or name another folder`;
}

function mark(path: string): void {
  const partial = join(path, `.${MARKER}-${process.pid}`);
  writeFileSync(partial, `${FORMAT_VERSION}\n`, { flush: true });
  renameSync(partial, join(path, MARKER));
}

function emptyStaging(path: string, release: () => void): string {
  const staging = join(path, "staging");
  try {
    rmSync(staging, { recursive: true, force: true });
    mkdirSync(staging);
    return staging;
  } catch (error) {
    release();
    throw error;
  }
}
