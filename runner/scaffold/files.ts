import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { displayPath, UserError } from "../diagnostics/index.ts";

/** Throws `UserError` if any of these exists, so that a command can refuse before it has written anything. */
export function requireAbsent(paths: readonly string[], help: string): void {
  const taken = paths.filter((path) => existsSync(path)).map(displayPath);
  if (taken.length > 0) throw new UserError(`nothing was written, since ${taken.join(", ")} would be lost; ${help}`);
}

export function writeFiles(files: ReadonlyMap<string, string | Uint8Array>): void {
  for (const [path, contents] of files) {
    try {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, contents);
    } catch (error) {
      throw new UserError(`cannot write ${displayPath(path)}: ${(error as Error).message}`);
    }
  }
}
