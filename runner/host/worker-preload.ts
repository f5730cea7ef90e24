// Runs first in each `Worker` that a program starts. Descriptors 1 and 2 are the host's, so writes to them are sent on.
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { BroadcastChannel, getEnvironmentData, setEnvironmentData } from "node:worker_threads";
import { divertWrite, WRITES } from "./descriptors.ts";
import { WORKER_SETTINGS, type WorkerSettings } from "./worker-settings.ts";

const settings = getEnvironmentData(WORKER_SETTINGS) as WorkerSettings;

// A child process that this worker forks must not load this file.
if (process.execArgv[1] === __filename) process.execArgv.splice(0, 2);

if (settings.env) {
  for (const key of Object.keys(process.env)) delete process.env[key];
  Object.assign(process.env, settings.env);
  // Its own workers inherit the environment from it.
  setEnvironmentData(WORKER_SETTINGS, { ...settings, env: undefined });
}

for (const key of WRITES) {
  const apply = (target: () => unknown, self: unknown, args: unknown[]): unknown => {
    const [fd] = args;
    return fd === 1 || fd === 2 ? divertWrite(args, (bytes) => send(fd, bytes)) : Reflect.apply(target, self, args);
  };
  Reflect.set(fs, key, new Proxy(fs[key] as () => unknown, { apply }));
}
syncBuiltinESMExports();

/** A channel that stayed open would be sent the output of the program's other workers too. */
function send(fd: 1 | 2, bytes: Buffer): void {
  const channel = new BroadcastChannel(settings.channel);
  channel.postMessage([fd, new Uint8Array(bytes)]);
  channel.close();
}
