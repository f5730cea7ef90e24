// Finding manifests on disk, and replacing one safely.
import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { displayPath, UserError } from "../diagnostics/index.ts";
import { compareText } from "./json5/values.ts";

export function isShard(path: string): boolean {
  return /shard\.cml$|\.shard\./.test(basename(path));
}

/**
 * Each path that is not a folder, and the `.cml` files under each that is, without repeats.
 * The search leaves out `node_modules`, hidden files and folders, and links to folders.
 */
export function findManifests(paths: readonly string[]): string[] {
  const found = paths.flatMap((path) => {
    if (!isFolder(path)) return [path];
    const manifests = manifestsUnder(path);
    if (manifests.length === 0) throw new UserError(`there is no .cml file under ${displayPath(path)}`);
    return manifests;
  });
  return [...new Set(found)];
}

function isFolder(path: string): boolean {
  try {
    return fs.statSync(path).isDirectory();
  } catch {
    return false;
  }
}

function manifestsUnder(folder: string): string[] {
  let entries: fs.Dirent[];
  try {
    entries = fs.readdirSync(folder, { withFileTypes: true });
  } catch {
    // Reading it as a manifest reports it, without keeping the others from being checked.
    return [folder];
  }
  return entries
    .filter(({ name }) => !name.startsWith(".") && name !== "node_modules")
    .sort((a, b) => compareText(a.name, b.name))
    .flatMap((entry) => {
      if (entry.isDirectory()) return manifestsUnder(join(folder, entry.name));
      return entry.name.endsWith(".cml") ? [join(folder, entry.name)] : [];
    });
}

/** Writes a file whole or not at all. An existing file keeps its mode, and a link to it stays a link. */
export function replaceFile(path: string, content: string | Uint8Array): void {
  let draft: string | undefined;
  try {
    const existing = fs.statSync(path, { throwIfNoEntry: false });
    // A device or a pipe, such as /dev/stdout, cannot be replaced.
    if (existing && !existing.isFile()) {
      fs.writeFileSync(path, content);
      return;
    }
    if (existing) fs.accessSync(path, fs.constants.W_OK);
    else fs.mkdirSync(dirname(path), { recursive: true });
    const target = existing ? fs.realpathSync(path) : path;
    draft = join(dirname(target), `.realm-${crypto.randomUUID()}.tmp`);
    fs.writeFileSync(draft, content, { flag: "wx", flush: true });
    if (existing) fs.chmodSync(draft, existing.mode);
    fs.renameSync(draft, target);
  } catch (error) {
    if (draft && fs.existsSync(draft)) fs.rmSync(draft);
    const { code, message } = error as NodeJS.ErrnoException;
    throw new UserError(`${displayPath(path)} cannot be written (${code ?? message})`);
  }
}
