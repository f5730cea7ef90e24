import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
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

/** Starts the built command and leaves it running. It is killed when the running test ends. */
export function startRealm(args: string[], { cwd = repository, env = {} } = {}) {
  const child = spawn(process.execPath, [realmScript, ...args], { cwd, env: { ...process.env, ...env } });
  onTestFinished(() => void child.kill("SIGKILL"));
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  return {
    child,
    output,
    exited: once(child, "close").then(([code]) => code as number | null),
    /** Waits until either stream has shown `text`. */
    shows: (text: string) => expect.poll(() => output.stdout + output.stderr, { timeout: 30_000 }).toContain(text),
  };
}
