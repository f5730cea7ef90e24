import { existsSync } from "node:fs";
import { dirname, isAbsolute, join, relative, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

let root: string | undefined;

/** A path inside this package, whether it runs from source or from `dist`. */
export function packagePath(...segments: string[]): string {
  root ??= packageAbove(fileURLToPath(import.meta.url));
  return join(root, ...segments);
}

function packageAbove(path: string): string {
  const folder = dirname(path);
  return folder === path || existsSync(join(folder, "package.json")) ? folder : packageAbove(folder);
}

const MAX_URLS = 10_000;
const urls = new Map<string, string>();

/** The `file:` URL of an absolute path. It is remembered, since every test's realm asks for the same few. */
export function fileUrlOf(path: string): string {
  if (urls.size >= MAX_URLS) urls.clear();
  if (!urls.has(path)) urls.set(path, pathToFileURL(path).href);
  return urls.get(path) as string;
}

/** A path as the user would type it: relative when it is under the working directory. */
export function displayPath(path: string): string {
  if (!isAbsolute(path)) return path;
  const relativePath = relative(process.cwd(), path);
  return leadsOut(relativePath) ? path : relativePath || ".";
}

/** Whether `path` is `folder`, or lies under it. */
export function isWithin(path: string, folder: string): boolean {
  return !leadsOut(relative(folder, path));
}

/** A relative path with `/` separators, for writing into a file that other hosts may read. */
export function portablePath(folder: string, path: string): string {
  return relative(folder, path).replaceAll(sep, "/");
}

/** Whether a relative path leaves its base. On Windows, the relative path to another drive is absolute. */
function leadsOut(relativePath: string): boolean {
  return relativePath === ".." || relativePath.startsWith(`..${sep}`) || isAbsolute(relativePath);
}
