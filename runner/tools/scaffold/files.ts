import { existsSync } from "node:fs";
import { displayPath, UserError } from "../../source/index.ts";

/** Throws `UserError` if any of these exists, so that a command can refuse before it has written anything. */
export function requireAbsent(paths: readonly string[], help: string): void {
  const taken = paths.filter((path) => existsSync(path)).map(displayPath);
  if (taken.length > 0) throw new UserError(`nothing was written, since ${taken.join(", ")} would be lost; ${help}`);
}
