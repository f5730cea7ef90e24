// Every change to Node's globals and modules is made from here, and lasts only while some realm exists.
import { syncBuiltinESMExports } from "node:module";
import { runInThisContext } from "node:vm";
import { type Cancel, host } from "../kernel/index.ts";
import { Patcher } from "./patcher.ts";
import { patchChildProcesses } from "./patches/child-processes.ts";
import { patchClocks } from "./patches/clocks.ts";
import { patchEnvironment } from "./patches/environment.ts";
import { watchHostActivity } from "./patches/host-activity.ts";
import { patchHttp, patchHttp2 } from "./patches/http.ts";
import { patchJobs } from "./patches/jobs.ts";
import { patchProcess } from "./patches/process.ts";
import { watchRequests } from "./patches/requests.ts";
import { patchSockets } from "./patches/sockets.ts";
import { patchStackTraces } from "./patches/stack-traces.ts";
import { patchConsole, patchStdio } from "./patches/stdio.ts";
import { patchTimerModules, patchTimers } from "./patches/timers.ts";
import { patchWatchers } from "./patches/watchers.ts";
import { patchWorkers } from "./patches/workers.ts";
import { patchZlibStreams } from "./patches/zlib-streams.ts";
import { runAsHost, stopTrackingScopes } from "./scope.ts";

/** jest runs this package in a context of its own, with a copy of `process`. Node itself uses the main context's. */
const GLOBALS = new Set([globalThis, runInThisContext("globalThis") as typeof globalThis]);

/** Node's modules have some 200 patches, which cost more than a small realm does. So a test that follows at once keeps them. */
const KEEP_MODULES_MS = 10;

const users = new Set<Cancel>();
let globals: Patcher | undefined;
let modules: Patcher | undefined;
let modulesTimeout: NodeJS.Timeout | undefined;
let isHttp2Expected = false;

/**
 * Makes Node's timers, clocks, output, `process` and I/O belong to the component that uses them. Outside a component
 * they behave as before. When every caller has called the result, Node is as it was.
 */
export function patchNode(): Cancel {
  runAsHost(install);
  const release = (): void => {
    if (users.delete(release) && users.size === 0) runAsHost(uninstall);
  };
  users.add(release);
  return release;
}

/** Call it before code that may use `node:http2` runs. Loading that module takes a twentieth of a short run's time. */
export function expectHttp2(): void {
  if (isHttp2Expected) return;
  isHttp2Expected = true;
  if (!modules) return;
  patchHttp2(modules);
  syncBuiltinESMExports();
}

function install(): void {
  const isNew = !modules;
  modules ??= patchModules();
  globals ??= patchGlobals();
  // A test runner may have replaced these since the last call.
  for (const global of GLOBALS) {
    patchConsole(globals, global);
    patchStackTraces(globals, global);
  }
  // So that named imports, such as `import { readFile } from "node:fs"`, see the patches too.
  if (isNew) syncBuiltinESMExports();
}

function uninstall(): void {
  globals?.undo();
  globals = undefined;
  stopTrackingScopes();
  modulesTimeout = modulesTimeout?.refresh() ?? host.setTimeout(unpatchModules, KEEP_MODULES_MS).unref();
}

function unpatchModules(): void {
  if (users.size > 0) return;
  modules?.undo();
  modules = undefined;
  syncBuiltinESMExports();
}

function patchGlobals(): Patcher {
  const patcher = new Patcher();
  watchRequests(patcher);
  watchHostActivity(patcher);
  for (const global of GLOBALS) {
    patchTimers(patcher, global);
    patchClocks(patcher, global);
    patchEnvironment(patcher, global.process);
    patchProcess(patcher, global);
  }
  return patcher;
}

function patchModules(): Patcher {
  const patcher = new Patcher();
  patchTimerModules(patcher);
  patchJobs(patcher);
  patchZlibStreams(patcher);
  patchWatchers(patcher);
  patchWorkers(patcher);
  patchSockets(patcher);
  patchHttp(patcher);
  if (isHttp2Expected) patchHttp2(patcher);
  patchChildProcesses(patcher);
  patchStdio(patcher);
  return patcher;
}
