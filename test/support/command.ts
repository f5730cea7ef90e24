import { execFile } from "node:child_process";
import { join } from "node:path";
import { repository } from "./files.ts";

export const realmScript = join(repository, "dist/realm.js");

/** Runs the built `realm` command to its end. */
export function realm(args: string[], { cwd = repository, input = "", env = {} } = {}) {
  return new Promise<{ code: number | null; stdout: string; stderr: string }>((resolve) => {
    const options = { cwd, env: { ...process.env, ...env }, timeout: 50_000, maxBuffer: 1 << 28 };
    const child = execFile(process.execPath, [realmScript, ...args], options, (_, stdout, stderr) =>
      resolve({ code: child.exitCode, stdout, stderr }),
    );
    child.stdin?.on("error", () => {}).end(input);
  });
}
