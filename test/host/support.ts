import { spawn } from "node:child_process";
import { once } from "node:events";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { repository } from "../support/files.ts";
import { type Files, projectOf } from "../support/realm.ts";

export const RUNNERS = [
  ["node", false],
  ["node_worker", true],
] as const;

/** A server in another process, whose handler is `source`. Gives its URL. */
export async function outsideServer(source: string, module = "http") {
  const script = `const server = require("node:${module}").createServer(${source});
    server.listen(0, "127.0.0.1", () => console.log(String(server.address().port)));`;
  const child = spawn(process.execPath, ["-e", script], { stdio: ["ignore", "pipe", "inherit"] });
  onTestFinished(() => void child.kill());
  const port = Number(await once(child.stdout, "data"));
  // The stuck check waits while the test has a child process.
  child.unref();
  return `http://127.0.0.1:${port}/`;
}

export function isRunning(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** A project in which `realm-runner` is the built package, and `packages` are this repository's. */
export function projectUsing(files: Files, ...packages: string[]) {
  const folder = projectOf({ "package.json": { type: "module" }, "node_modules/.keep": "", ...files });
  symlinkSync(repository, join(folder, "node_modules/realm-runner"), "junction");
  for (const name of packages)
    symlinkSync(join(repository, "node_modules", name), join(folder, "node_modules", name), "junction");
  return folder;
}

export async function node(cwd: string, args: string[], env: object = {}) {
  const child = spawn(process.execPath, args, { cwd, env: { PATH: process.env.PATH, NO_COLOR: "1", ...env } });
  const chunks: Buffer[] = [];
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => chunks.push(chunk));
  const [code] = await once(child, "close");
  return { code, output: Buffer.concat(chunks).toString() };
}
