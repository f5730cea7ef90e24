// `--detach`: the command runs itself again in the background, and returns when that process says that it is up.
import { once } from "node:events";
import type { RunningRealm } from "../../tools/control/index.ts";
import { ExitCode, printAnswer } from "../output.ts";
import { inline } from "../style.ts";
import { exitOnceWritten } from "./process.ts";

/** What the background process says once its realm is up. */
export interface Announcement extends RunningRealm {
  readonly faults: readonly { readonly moniker: string; readonly code: number; readonly message?: string }[];
}

const MARK = "REALM_IS_DETACHED";

export const isInBackground = process.env[MARK] !== undefined && process.send !== undefined;
// A program that runs `realm` itself must not pass the mark on.
delete process.env[MARK];

export async function startInBackground(flags: { readonly json?: boolean }): Promise<never> {
  const { spawn } = await import("node:child_process");
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    detached: true,
    stdio: ["ignore", "pipe", "pipe", "ipc"],
    env: { ...process.env, [MARK]: "1" },
  });
  // If it fails, what it prints is this command's error.
  child.stderr?.pipe(process.stderr);
  const printed: Buffer[] = [];
  child.stdout?.on("data", (chunk: Buffer) => printed.push(chunk));
  const realm = await Promise.race([
    once(child, "message").then(([message]) => message as Announcement),
    once(child, "close").then(() => undefined),
  ]);
  if (!realm) {
    process.stdout.write(Buffer.concat(printed));
    return exitOnceWritten(child.exitCode || ExitCode.FAULT);
  }
  printAnswer(flags, realm, () => [
    `The realm "${realm.name}" is up (pid ${realm.pid}). End it with: realm destroy . --name ${realm.name}`,
  ]);
  for (const { moniker, code, message = `it exited with code ${code}` } of realm.faults)
    console.error(inline(`warning: ${moniker} has failed, and realm log says more: ${message.split("\n")[0]}`));
  return exitOnceWritten(ExitCode.OK);
}

/** Lets the command that started this process return. Resolves with false if it has gone, as after Ctrl-C. */
export function announce(announcement: Announcement): Promise<boolean> {
  return new Promise((resolve) => process.send?.(announcement, undefined, undefined, (error) => resolve(!error)));
}
