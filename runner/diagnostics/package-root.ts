import { createRequire } from "node:module";
import { dirname, join } from "node:path";

/** A file that ships in this package. The package finds itself by name, so this holds in source and in `dist`. */
export function packagePath(...segments: string[]): string {
  root ??= dirname(createRequire(import.meta.url).resolve("realm-runner/package.json"));
  return join(root, ...segments);
}

let root: string | undefined;
