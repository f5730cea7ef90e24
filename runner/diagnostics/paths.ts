import { isAbsolute, relative, sep } from "node:path";

/** A path as the user would type it: relative when it is under the working directory. */
export function displayPath(path: string): string {
  if (!isAbsolute(path)) return path;
  const way = relative(process.cwd(), path);
  return leadsOut(way) ? path : way || ".";
}

/** Whether `path` is `folder`, or lies under it. */
export function isWithin(path: string, folder: string): boolean {
  return !leadsOut(relative(folder, path));
}

/** The way from a folder to a path, written for a file that other hosts may read. */
export function portablePath(folder: string, path: string): string {
  return relative(folder, path).replaceAll(sep, "/");
}

/** On Windows, the way to another drive is absolute. */
function leadsOut(way: string): boolean {
  return way === ".." || way.startsWith(`..${sep}`) || isAbsolute(way);
}
