import * as fs from "node:fs";
import { dirname, join, sep } from "node:path";
import { displayPath } from "./paths.ts";
import { encodeLike } from "./read-source.ts";
import { UserError } from "./user-error.ts";

const REASONS: Readonly<Record<string, string>> = {
  EEXIST: "one of its folders is a file",
  ENOTDIR: "one of its folders is a file",
  EISDIR: "it is a folder",
};

/** Writes a file whole or not at all. An existing file keeps its mode, its owner and its links. */
export function replaceFile(path: string, content: string | Uint8Array): void {
  let draft: string | undefined;
  try {
    const existing = fs.statSync(path, { throwIfNoEntry: false });
    // A device or a pipe, such as /dev/stdout, cannot be replaced. A folder fails here, as it should.
    if (existing ? !existing.isFile() : path.endsWith("/") || path.endsWith(sep)) {
      fs.writeFileSync(path, content);
      return;
    }
    if (existing) fs.accessSync(path, fs.constants.W_OK);
    else fs.mkdirSync(dirname(path), { recursive: true });
    const target = existing ? fs.realpathSync(path) : path;
    draft = join(dirname(target), `.realm-${crypto.randomUUID()}.tmp`);
    fs.writeFileSync(draft, content, { flag: "wx", flush: true });
    if (!existing || takeOwnerAndMode(draft, existing)) return fs.renameSync(draft, target);
    // The draft has shown that there is room.
    fs.rmSync(draft);
    fs.writeFileSync(target, content);
  } catch (error) {
    if (draft && fs.existsSync(draft)) fs.rmSync(draft);
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new UserError(`${displayPath(path)} cannot be written (${REASONS[code] ?? (code || message)})`);
  }
}

/** False if the draft cannot stand for that file, since only root may give a file away, and it has no hard links. */
function takeOwnerAndMode(draft: string, { uid, gid, mode, nlink }: fs.Stats): boolean {
  try {
    fs.chownSync(draft, uid, gid);
  } catch {
    return false;
  }
  fs.chmodSync(draft, mode);
  return nlink === 1;
}

/**
 * Writes all of the files or none: if one cannot be written, those before it are put back as they were. An existing file
 * keeps its encoding.
 */
export function replaceFiles(contents: ReadonlyMap<string, string>): void {
  const undoSteps: (() => void)[] = [];
  try {
    for (const [path, content] of contents) {
      const created = outermostMissing(path);
      if (created !== undefined)
        undoSteps.push(() => fs.existsSync(created) && fs.rmSync(created, { recursive: true }));
      const before = created === undefined && fs.statSync(path).isFile() ? fs.readFileSync(path) : undefined;
      replaceFile(path, before ? encodeLike(before, content) : content);
      if (before) undoSteps.push(() => replaceFile(path, before));
    }
  } catch (error) {
    for (const undo of undoSteps.reverse()) undo();
    throw error instanceof UserError ? new UserError(`nothing was written, since ${error.message}`) : error;
  }
}

/** What writing to `path` would create: the file itself, or the first of its folders that is missing. */
function outermostMissing(path: string): string | undefined {
  return fs.existsSync(path) || dirname(path) === path ? undefined : (outermostMissing(dirname(path)) ?? path);
}

/** Throws `UserError` if any of these exists, so that a command can refuse before it has written anything. */
export function requireAbsent(paths: readonly string[], help: string): void {
  const taken = paths.filter((path) => fs.existsSync(path)).map(displayPath);
  if (taken.length > 0) throw new UserError(`nothing was written, since ${taken.join(", ")} would be lost; ${help}`);
}
