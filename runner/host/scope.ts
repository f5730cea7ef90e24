import { AsyncLocalStorage, AsyncResource } from "node:async_hooks";
import type { Cancel, HoldKind, TimeMode, Zx } from "../kernel/index.ts";

/** Each method formats its arguments as `console.log` does. */
export interface Logger {
  trace(...parts: unknown[]): void;
  debug(...parts: unknown[]): void;
  info(...parts: unknown[]): void;
  warn(...parts: unknown[]): void;
  error(...parts: unknown[]): void;
  fatal(...parts: unknown[]): void;
  withTags(...tags: string[]): Logger;
  withKeys(keys: Readonly<Record<string, unknown>>): Logger;
}

/** What the patches of Node need from the runner of a program. */
export interface ScopeRunner {
  /** The programs of one realm that share a thread have the same one. */
  readonly scheduler: { hold(kind: HoldKind): Cancel };
  /** Runs `task` once `work` has settled, on a turn that the seed fixes. Absent where the order need not repeat. */
  readonly postAfter?: ((work: Promise<unknown>, task: () => void) => void) | undefined;
  /** The ids of its running child processes. */
  readonly children: {
    add(pid: number): void;
    delete(pid: number): void;
    /** On a worker, whether the manager has ended the program, and so will not hear of another child. */
    areKilled?(): boolean;
  };
}

/** The run of a program on whose behalf code is running. The patches of Node consult it. */
export interface Scope {
  readonly moniker: string;
  readonly zx: Zx;
  readonly log: Logger;
  readonly runner: ScopeRunner;
  readonly time: TimeMode;
  /** For `Math.random`. Undefined if the realm has no seed. */
  readonly seed: number | undefined;
  /** Those of standard output and standard error that do not go to the log. */
  readonly droppedOutput?: readonly (1 | 2)[];
  /** Whether it has been asked to stop because the whole realm is stopping. */
  readonly isShuttingDown: boolean;
  /** Code that was waiting on the host may still run for a moment. */
  readonly hasEnded: boolean;
  /** `release` is called as the host when the program ends. The run is over once its promise, if any, has settled. */
  onEnd(release: () => unknown): void;
  exit(code: unknown): never;
  /** Takes an error that the program did not catch. `promise` is the one that was rejected with it. */
  crash(thrown: unknown, promise?: Promise<unknown>): void;
  trap(): void;
}

const storage = new AsyncLocalStorage<Scope | undefined>();

let isTracking = false;
let soleScope: Scope | undefined;
/** In the work of loading a package, the program that imports it. */
const loading = new AsyncLocalStorage<Scope | undefined>();
let loadCount = 0;

export function currentScope(): Scope | undefined {
  return soleScope && !loading.getStore() ? soleScope : storage.getStore();
}

/** On a worker there is one component, and all code is its own. */
export function setSoleScope(scope: Scope): void {
  soleScope = scope;
}

/** Whether the program shares its thread, and so its packages and its `process`, with others. */
export function sharesThread(scope: Scope): boolean {
  return scope !== soleScope;
}

/** Runs `task`, and all the asynchronous work that it starts, outside any component. */
export function runAsHost<T>(task: () => T): T {
  return storage.getStore() ? storage.run(undefined, task) : task();
}

/**
 * As `runAsHost`, and on a worker too, until `task` has settled. Virtual time waits for a package to load, so one that
 * awaits a timer as it loads must have a real one. On a worker, call it for one task at a time.
 */
export function loadAsHost<T>(importer: Scope | undefined, task: () => Promise<T>): Promise<T> {
  loadCount++;
  return loading.run(importer, async () => runAsHost(task)).finally(endLoad);
}

/** As `runAsHost`, for a package that the current program loads with `require`. */
export function requireAsHost<T>(task: () => T): T {
  const importer = storage.getStore();
  if (soleScope || !importer) return task();
  loadCount++;
  try {
    return loading.run(importer, () => runAsHost(task));
  } finally {
    endLoad();
  }
}

function endLoad(): void {
  if (--loadCount === 0) loading.disable();
}

/** Gives output to the program that prints it, or whose package prints it as it loads. Returns whether there is one. */
export function printAsProgram(print: (scope: Scope) => void): boolean {
  const [current, importer] = [currentScope(), loading.getStore()];
  if (current) print(current);
  // Outside the load, or the host's printing of the log would come back here.
  else if (importer?.hasEnded === false) loading.run(undefined, () => print(importer));
  else return false;
  return true;
}

/** An async context in which `scope` is current. */
export function contextOf(scope: Scope): AsyncResource {
  isTracking = true;
  return storage.run(scope, () => new AsyncResource("Program"));
}

/** Makes `scope` current for the rest of the callback that Node is about to run. For an async hook's `before`. */
export function enterScope(scope: Scope | undefined): void {
  if (scope && scope !== currentScope()) storage.enterWith(scope);
}

/** Before Node 24, tracking scopes slows every `await` in the process. `contextOf` turns it on again. */
export function stopTrackingScopes(): void {
  isTracking = false;
  storage.disable();
}

/**
 * Makes an emitter's listeners run as its owner. What Node makes in native code, such as an accepted socket, has no async
 * context, and a pooled socket has that of the program that opened it.
 */
export function emitAs(emitter: NodeJS.EventEmitter, owner: () => Scope | undefined): void {
  const value = (...args: unknown[]): unknown => {
    const scope = owner();
    const emit = (): unknown => Reflect.apply(Object.getPrototypeOf(emitter).emit, emitter, args);
    return isTracking && scope && scope !== currentScope() ? storage.run(scope, emit) : emit();
  };
  Object.defineProperty(emitter, "emit", { value, configurable: true, writable: true });
}

export interface PerScope<T> {
  (scope: Scope): T;
  /** Without making it. */
  peek(scope: Scope): T | undefined;
}

/** State that each run has its own of, made when the run first needs it. */
export function perScope<T>(create: (scope: Scope) => T): PerScope<T> {
  const states = new WeakMap<Scope, T>();
  const peek = (scope: Scope): T | undefined => states.get(scope);
  return Object.assign((scope: Scope) => peek(scope) ?? (states.set(scope, create(scope)).get(scope) as T), { peek });
}

/** A message from the runner, in the program's log. */
export function warn({ log }: Scope, message: string): void {
  log.withTags("runner").warn("%s", message);
}
