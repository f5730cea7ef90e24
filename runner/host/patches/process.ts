// A program's own part of `process`: its listeners, exit code and uncaught errors.
import { AsyncResource } from "node:async_hooks";
import { EventEmitter } from "node:events";
import { warnOfTimeJumps } from "../connection.ts";
import type { Patcher } from "../patcher.ts";
import { currentScope, perScope, runAsHost, type Scope, sharesThread, warn } from "../scope.ts";
import { callingPackage, warnOfSharedExitListener } from "../shared-packages.ts";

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
  /** Whether it has put a function of its own in place of `process.emit`, and not taken it away. */
  hasReplacedEmit = false;
  /** The first package to have added an `exit` listener. */
  exitListener: string | undefined;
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
  guardEmit(patcher, process);
  patcher.redirect(process, "exit", (scope, code) => scope.exit(code));
  for (const method of EMITTER_METHODS) {
    patcher.redirect(process, method, function callOwn(scope, ...args) {
      const state = processStateOf(scope);
      const before = state.events.listenerCount("exit");
      const result: unknown = Reflect.apply(Reflect.get(state.events, method), state.events, args);
      if (state.events.listenerCount("exit") > before) state.exitListener ??= callingPackage(callOwn, 1);
      state.forwardEvents(process);
      return result === state.events ? process : result;
    });
  }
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

/**
 * signal-exit, which many packages use, replaces `emit` with a function that calls Node's own. On a shared thread that would
 * take every program's errors from it, and would run a program's callbacks when the host exits.
 */
function guardEmit(patcher: Patcher, process: NodeJS.Process): void {
  const { emit } = process;
  patcher.isolate(process, "emit", undefined, (scope, value) => {
    if (!sharesThread(scope)) return value;
    processStateOf(scope).hasReplacedEmit = value !== emit && value !== EventEmitter.prototype.emit;
    return emit;
  });
  patcher.isolate(process, "reallyExit");
}

function withOwnExitCode(scope: Scope, process: NodeJS.Process): NodeJS.Process {
  return new Proxy(process, {
    get: (target, key) => (key === "exitCode" ? processStateOf(scope).exitCode : Reflect.get(target, key)),
    set: (target, key, value) => Reflect.set(key === "exitCode" ? processStateOf(scope) : target, key, value),
  });
}

/** Calls the program's `exit` listeners, which may change its code. Without `code`, `process.exitCode` counts. */
export function emitExit(scope: Scope, code: unknown, { hasReturned = false, hasCrashed = false } = {}): unknown {
  const state = processStateOf.peek(scope);
  const holder: { exitCode?: unknown } = sharesThread(scope) ? (state ?? {}) : process;
  // Node refuses a code that is no integer.
  if (code !== undefined) holder.exitCode = Number.isFinite(Number(code)) ? Math.trunc(Number(code)) : 1;
  // A crash sets no code, since a debugger may yet resume the program.
  const current = (): number => (hasCrashed ? 1 : Number(holder.exitCode ?? 0));
  if (current() !== 0) warnOfTimeJumps(scope);
  if (state?.exitListener && state.events.listenerCount("exit") > 0)
    warnOfSharedExitListener(scope, state.exitListener);
  for (const event of hasReturned ? ["beforeExit", "exit"] : ["exit"]) {
    // Removed first, since one may call `process.exit`.
    const listeners = state?.events.listeners(event) ?? [];
    state?.events.removeAllListeners(event);
    for (const listener of listeners) listener.call(process, current());
  }
  if (!sharesThread(scope)) emitWorkersExit(current());
  else if (state?.hasReplacedEmit) {
    state.hasReplacedEmit = false;
    warn(
      scope,
      'its code or a package such as signal-exit replaced process.emit to hear of its exit, which the runner "node" ' +
        'cannot tell it of; use process.on("exit") or ctx.onStop, or run this program on "node_worker"',
    );
  }
  return holder.exitCode;
}

let hasWorkerExited = false;

/** For the listeners that packages added as they loaded, and for whatever has replaced `emit`. */
function emitWorkersExit(code: number): void {
  if (hasWorkerExited) return;
  hasWorkerExited = true;
  process.emit("exit", code);
}

/** For a program that is asked to stop, and has not asked to hear of that. */
export function warnOfSignalListeners(scope: Scope): void {
  const signal = ["SIGTERM", "SIGINT"].find((each) => processStateOf.peek(scope)?.events.listenerCount(each));
  if (signal)
    warn(scope, `a component is not stopped by a signal, so its ${signal} listener is not called; use ctx.onStop`);
}

/**
 * A package can reach the host's `exitCode`, and Node gives no way to tell who set it. Call this as a program starts, and
 * the result if its main function returns no code.
 */
export function watchHostExitCode(scope: Scope): () => void {
  const read = (): unknown => (sharesThread(scope) ? runAsHost(() => process.exitCode) : undefined);
  const atStart = read();
  return () => {
    if (!read() || read() === atStart) return;
    warn(
      scope,
      `the host's process.exitCode became ${read()} while this program ran; if one of its packages set that, ` +
        'run the program on "node_worker", where the code is its own',
    );
  };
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
