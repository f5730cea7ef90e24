// The host work that no patch sees: Node's own use of its thread pool, functions that were saved before the patches were
// made, message ports and native addons. An async hook finds it, and virtual time waits for it.
import { AsyncResource, asyncWrapProviders, createHook } from "node:async_hooks";
import type { MessagePort } from "node:worker_threads";
import { host } from "../../kernel/index.ts";
import { hostWorkOf, type Resource } from "../host-work.ts";
import type { Patcher } from "../patcher.ts";
import { trackPort } from "../ports.ts";
import { currentScope, enterScope, type Scope } from "../scope.ts";
import { holdUntil } from "./jobs.ts";

export function watchRequests(patcher: Patcher): void {
  hook.enable();
  patcher.onUndo(() => {
    hook.disable();
    addonHook.disable();
    addonCalls.clear();
  });
}

const REQUEST = /^(FSREQ|FILEHANDLECLOSEREQ|GET(ADDR|NAME)INFOREQWRAP|QUERYWRAP)/;
const ACTIVE_REQUEST = /FSReq|CloseReq|InfoReq|QueryReq/i;
const NODES_OWN = new Set([...Object.keys(asyncWrapProviders), "Timeout", "Immediate", "TickObject", "Microtask"]);
/** An addon may also register a callback that it never calls. */
const LONGEST_ADDON_CALL_MS = 10_000;

/** Node lists the requests that are in progress, but not whose they are. */
const REQUESTS: Resource = {
  name: "file I/O or a name look-up",
  state: () => (process.getActiveResourcesInfo().some((name) => ACTIVE_REQUEST.test(name)) ? "work" : undefined),
};

/** The native addons' calls that have not called back, by async id. */
const addonCalls = new Map<number, Scope>();

/** It slows every promise in the process, so it is on only while it is needed. */
const addonHook = createHook({
  // From Node 24, an addon's callback has no async context.
  before: (id) => enterScope(addonCalls.get(id)),
  after: (id) => void (addonCalls.delete(id) && addonCalls.size === 0 && addonHook.disable()),
});

const hook = createHook({
  init(id, type, _trigger, resource) {
    const scope = type !== "PROMISE" && type !== "Immediate" && currentScope();
    if (!scope || resource instanceof AsyncResource) return;
    if (REQUEST.test(type)) soon(() => hostWorkOf(scope).update(REQUESTS));
    else if (type.endsWith("REQUEST") && !type.startsWith("HTTP")) soon(() => trackCryptoJob(scope, resource));
    else if (type === "MESSAGEPORT") trackPort(scope, resource as MessagePort);
    else if (!NODES_OWN.has(type)) trackAddonCall(scope, id, type);
  },
});

/** A resource is not ready when its hook runs. It is by the next promise job, and it cannot end before that. */
function soon(task: () => void): void {
  void Promise.resolve().then(task);
}

/** Only Node's private `ondone` tells an asynchronous job from a synchronous one. Without it, time does not wait. */
function trackCryptoJob(scope: Scope, job: { ondone?: (...args: unknown[]) => unknown }): void {
  const { ondone } = job;
  if (!ondone) return;
  const done = new Promise<void>((resolve) => {
    job.ondone = (...args) => {
      resolve();
      return ondone.apply(job, args);
    };
  });
  holdUntil(scope, done, "node:crypto");
}

function trackAddonCall(scope: Scope, id: number, type: string): void {
  const deadline = host.milliseconds() + LONGEST_ADDON_CALL_MS;
  addonCalls.set(id, scope);
  addonHook.enable();
  const resource: Resource = {
    name: `the native call "${type}"`,
    state() {
      if (host.milliseconds() > deadline) addonCalls.delete(id);
      return addonCalls.has(id) ? "paced" : undefined;
    },
  };
  soon(() => hostWorkOf(scope).update(resource));
}
