// A program's own part of `process`: its listeners, environment, exit code and uncaught errors.
import { AsyncResource } from "node:async_hooks";
import { EventEmitter } from "node:events";
import type { Call, Patcher } from "../patcher.ts";
import { currentScope, perScope, runAsHost, type Scope, sharesThread, warn } from "../scope.ts";

type Env = NodeJS.ProcessEnv;

const EMITTER_METHODS = [
  ...["on", "addListener", "once", "prependListener", "prependOnceListener"],
  ...["off", "removeListener", "removeAllListeners", "listeners", "rawListeners", "listenerCount"],
] as const;

/** These are about the program itself, and the runner emits them. Any other event comes from the host's `process`. */
const OWN_EVENTS: readonly (string | symbol)[] = [
  ...["exit", "beforeExit", "uncaughtException", "uncaughtExceptionMonitor", "unhandledRejection"],
  ...["newListener", "removeListener"],
];

class ProcessState {
  readonly events = new EventEmitter().setMaxListeners(0);
  exitCode: unknown;
  readonly #scope: Scope;
  /** For each event that the program listens for, how to stop passing it on. */
  readonly #forwarded = new Map<string | symbol, () => void>();

  constructor(scope: Scope) {
    this.#scope = scope;
    scope.onEnd(() => {
      this.events.removeAllListeners();
      for (const stop of this.#forwarded.values()) stop();
    });
  }

  /** Listens on the host's `process` for just those events that the program listens for. */
  forwardEvents(from: EventEmitter): void {
    for (const [event, stop] of this.#forwarded) {
      if (this.events.listenerCount(event) === 0 && this.#forwarded.delete(event)) runAsHost(stop);
    }
    for (const event of this.#scope.hasEnded ? [] : this.events.eventNames()) {
      if (OWN_EVENTS.includes(event) || this.#forwarded.has(event)) continue;
      const forward = AsyncResource.bind((...args: unknown[]) => {
        try {
          this.events.emit(event, ...args);
        } catch (thrown) {
          this.#scope.crash(thrown);
        }
      });
      runAsHost(() => EventEmitter.prototype.on.call(from, event, forward));
      this.#forwarded.set(event, () => EventEmitter.prototype.off.call(from, event, forward));
    }
  }
}

const processStateOf = perScope((scope) => new ProcessState(scope));

const blamedRejections = new WeakSet<object>();

export function patchProcess(patcher: Patcher, global: typeof globalThis): void {
  const { process } = global;
  patchUncaughtErrors(patcher, global);
  patcher.redirect(process, "exit", (scope, code) => scope.exit(code));
  for (const method of EMITTER_METHODS) {
    patcher.redirect(process, method, (scope, ...args) => {
      const state = processStateOf(scope);
      const result: unknown = Reflect.apply(Reflect.get(state.events, method), state.events, args);
      state.forwardEvents(process);
      return result === state.events ? process : result;
    });
  }
  patcher.intercept(process, "chdir", changeDirectory);
  patcher.isolate(process, "env", (scope, hosts) => (sharesThread(scope) ? envOf(scope, hosts as () => Env) : hosts()));
  // Node does not let `exitCode` be redefined, so the global `process` is what differs.
  patcher.isolate(global, "process", (scope) => (sharesThread(scope) ? withOwnExitCode(scope, process) : process));
}

/** It wraps `emit` and adds no listener, because vitest stops reporting a test's errors if there is another. */
function patchUncaughtErrors(patcher: Patcher, global: typeof globalThis): void {
  patcher.wrap(global.process, "emit", {
    apply(emit, self, args: [string, unknown, Promise<unknown>]) {
      const [event, subject, promise] = args;
      if (event === "rejectionHandled" && blamedRejections.has(subject as object)) return true;
      const isRejection = event === "unhandledRejection";
      const scope = (isRejection || event === "uncaughtException") && currentScope();
      if (!scope) return Reflect.apply(emit, self, args);
      if (isRejection) blamedRejections.add(promise);
      scope.crash(subject, isRejection ? promise : undefined);
      return true;
    },
  });
  // Node 20 and 22 forget the scope of a microtask that throws. They remember a promise job's.
  patcher.redirect(global, "queueMicrotask", (_, task: () => void) => void Promise.resolve().then(() => void task()));
}

function withOwnExitCode(scope: Scope, process: NodeJS.Process): NodeJS.Process {
  return new Proxy(process, {
    get: (target, key) => (key === "exitCode" ? processStateOf(scope).exitCode : Reflect.get(target, key)),
    set: (target, key, value) => Reflect.set(key === "exitCode" ? processStateOf(scope) : target, key, value),
  });
}

/** The host's variables as they are now, with this program's changes on top. */
function envOf(scope: Scope, hosts: () => Env): Env {
  const changes = new Map<string | symbol, string | undefined>();
  const read = (key: string | symbol): unknown => (changes.has(key) ? changes.get(key) : Reflect.get(hosts(), key));
  const change = (key: string | symbol, value: string | undefined): true => {
    if (key === "TZ" && value !== read(key))
      warn(scope, "setting process.env.TZ does not change this program's time zone; set TZ before Node starts");
    changes.set(key, value);
    return true;
  };
  return new Proxy<Env>(
    {},
    {
      get: (_, key) => read(key),
      has: (_, key) => read(key) !== undefined,
      set: (_, key, value) => change(key, `${value}`),
      defineProperty: (_, key, { value }) => change(key, `${value}`),
      deleteProperty: (_, key) => change(key, undefined),
      ownKeys: () =>
        [...new Set([...Object.keys(hosts()), ...changes.keys()])].filter((key) => read(key) !== undefined),
      getOwnPropertyDescriptor(_, key) {
        const value = read(key);
        return typeof value === "string" ? { value, writable: true, enumerable: true, configurable: true } : undefined;
      },
    },
  );
}

const originalDirectory = perScope((scope) => {
  const directory = process.cwd();
  warn(scope, "process.chdir changes the folder of every program, until this one ends; use absolute paths");
  scope.onEnd(() => process.chdir(directory));
  return directory;
});

function changeDirectory(scope: Scope, _: unknown[], { proceed }: Call): unknown {
  // On a worker, Node refuses.
  if (sharesThread(scope)) originalDirectory(scope);
  return proceed();
}

/** Calls the program's `exit` listeners, which may change its code. Without `code`, `process.exitCode` counts. */
export function emitExit(scope: Scope, code: unknown, { hasReturned = false } = {}): unknown {
  const state = processStateOf.peek(scope);
  const holder: { exitCode?: unknown } = sharesThread(scope) ? (state ?? {}) : process;
  // Node refuses a code that is no integer.
  if (code !== undefined) holder.exitCode = Number.isFinite(Number(code)) ? Math.trunc(Number(code)) : 1;
  for (const event of hasReturned ? ["beforeExit", "exit"] : ["exit"]) {
    // Removed first, since one may call `process.exit`.
    const listeners = state?.events.listeners(event) ?? [];
    state?.events.removeAllListeners(event);
    for (const listener of listeners) listener.call(process, Number(holder.exitCode ?? 0));
  }
  return holder.exitCode;
}

export function hasUncaughtListener(scope: Scope): boolean {
  const events = processStateOf.peek(scope)?.events;
  return ["uncaughtException", "unhandledRejection"].some((event) => events?.listenerCount(event));
}

/** Offers an uncaught error to the program's listeners, in Node's order. Returns whether one took it. */
export function emitUncaught(scope: Scope, thrown: unknown, promise: Promise<unknown> | undefined): boolean {
  const events = processStateOf.peek(scope)?.events;
  if (!events) return false;
  if (promise && events.emit("unhandledRejection", thrown, promise)) return true;
  const origin = promise ? "unhandledRejection" : "uncaughtException";
  events.emit("uncaughtExceptionMonitor", thrown, origin);
  return events.emit("uncaughtException", thrown, origin);
}
