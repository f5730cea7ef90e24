import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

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
