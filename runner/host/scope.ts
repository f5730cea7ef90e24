import { AsyncLocalStorage, AsyncResource } from "node:async_hooks";
import type { Zx } from "../kernel/index.ts";
import type { TimerQueue } from "./timer-queue.ts";

/** Each method formats its arguments as `console.log` does. */
export interface Logger {
  trace(...parts: unknown[]): void;
  debug(...parts: unknown[]): void;
  info(...parts: unknown[]): void;
  warn(...parts: unknown[]): void;
  error(...parts: unknown[]): void;
  fatal(...parts: unknown[]): void;
  withTags(...tags: string[]): Logger;
}

/** The component on whose behalf code is running. Node's globals consult it. */
export interface Scope {
  readonly moniker: string;
  readonly zx: Zx;
  readonly log: Logger;
  readonly timers: TimerQueue;
  exit(code: unknown): never;
  /** Takes an error that the program did not catch. */
  crash(thrown: unknown): void;
  trap(): void;
}

const storage = new AsyncLocalStorage<Scope | undefined>();

let soleScope: Scope | undefined;

export function currentScope(): Scope | undefined {
  return soleScope ?? storage.getStore();
}

export function runningMoniker(): string | undefined {
  return currentScope()?.moniker;
}

/** On a worker there is one component, and all code is its own. */
export function setSoleScope(scope: Scope): void {
  soleScope = scope;
}

/** Runs `task`, and all the asynchronous work that it starts, in `scope`; with undefined, as the host. */
export function runIn<T, Args extends unknown[]>(
  scope: Scope | undefined,
  task: (...args: Args) => T,
  ...args: Args
): T {
  return storage.run(scope, task, ...args);
}

/** For entering `scope` again and again, which this does faster than `runIn`. */
export function contextOf(scope: Scope): AsyncResource {
  return runIn(scope, () => new AsyncResource("Program"));
}
