// Calls that Node runs in its thread pool and that end by themselves: file I/O, name look-ups, crypto and compression.
// Time waits for each, and its result reaches the program on a turn of the scheduler, so that a seed fixes the order.
import { AsyncResource } from "node:async_hooks";
import crypto from "node:crypto";
import dns from "node:dns";
import fs from "node:fs";
import type { FileHandle } from "node:fs/promises";
import zlib from "node:zlib";
import { hostWorkOf, type Resource } from "../host-work.ts";
import type { Call, Patcher } from "../patcher.ts";
import { currentScope, perScope, runAsHost, type Scope } from "../scope.ts";

/** These call back into the program before they end, so they are not one job. */
const NOT_JOBS = ["cp", "glob"];
const FS_JOBS = jobsOf(fs);
const ZLIB_JOBS = jobsOf(zlib);
const CRYPTO_JOBS = [
  ...jobsOf(crypto),
  "randomBytes",
  "randomInt",
  "sign",
  "verify",
  "diffieHellman",
  "encapsulate",
  "decapsulate",
];
const FILE_HANDLE_JOBS = [
  ...["read", "readv", "readFile", "write", "writev", "writeFile", "appendFile", "truncate"],
  ...["stat", "chmod", "chown", "utimes", "sync", "datasync"],
];

export function patchJobs(patcher: Patcher): void {
  for (const key of FS_JOBS) patcher.intercept(fs, key, withCallback);
  for (const key of FS_JOBS) patcher.intercept(fs.promises, key, key === "open" ? openFile : withPromise);
  for (const key of ZLIB_JOBS) patcher.intercept(zlib, key, withCallback);
  for (const key of CRYPTO_JOBS) patcher.intercept(crypto, key, withCallback);
  const subtle = Object.getPrototypeOf(crypto.subtle) as object;
  for (const key of Object.keys(subtle)) patcher.intercept(subtle, key, withPromise);
  patcher.intercept(dns, "lookup", withCallback);
  patcher.intercept(dns.promises, "lookup", withPromise);
  for (const key of ["compile", "instantiate"])
    patcher.intercept(Reflect.get(globalThis, "WebAssembly") ?? {}, key, trackWasm);
}

const unfinishedOf = perScope(() => new Set<Promise<void>>());

/** Resolves when the program has the result of its oldest job. Undefined if it has no job. */
export function nextJob(scope: Scope): Promise<void> | undefined {
  return unfinishedOf.peek(scope)?.values().next().value;
}

/** A module's asynchronous functions, which are those that have a `Sync` twin. */
function jobsOf(module: object): string[] {
  return Object.keys(module).filter((key) => `${key}Sync` in module && !NOT_JOBS.includes(key));
}

function withCallback(scope: Scope, args: unknown[], { proceed }: Call): unknown {
  const callback = args.at(-1);
  if (typeof callback !== "function") return proceed();
  // As in a process that has been killed, nothing more is done.
  if (scope.hasEnded) return undefined;
  const { promise, resolve } = withResolvers<unknown[]>();
  const result = runAsHost(() => proceed([...args.slice(0, -1), (...results: unknown[]) => resolve(results)]));
  const context = new AsyncResource("Job");
  deliver(scope, promise, (results) => context.runInAsyncScope(callback as () => void, undefined, ...results));
  return result;
}

function withPromise(scope: Scope, args: unknown[], { proceed }: Call): unknown {
  // `writeFile` can read from a stream or a generator, which is the program's code.
  if (args.some(isStream)) return proceed();
  const { promise, resolve } = withResolvers<unknown>();
  if (scope.hasEnded) return promise;
  const work = runAsHost(proceed) as Promise<unknown>;
  if (typeof work?.then !== "function") return work;
  deliver(scope, Promise.allSettled([work]), () => resolve(work));
  return promise;
}

async function openFile(scope: Scope, args: unknown[], call: Call): Promise<unknown> {
  const proceed = (): Promise<FileHandle> =>
    (call.proceed() as Promise<FileHandle>).then((file) => closeAtEnd(scope, file));
  const handle = (await withPromise(scope, args, { ...call, proceed })) as Record<
    string,
    (...args: unknown[]) => unknown
  >;
  // Node does not export the class, so each handle is patched.
  for (const key of FILE_HANDLE_JOBS) {
    const original = handle[key] as () => unknown;
    const value = (...given: unknown[]): unknown => {
      const [user, proceed] = [currentScope(), () => Reflect.apply(original, handle, given)];
      return user ? withPromise(user, given, { self: handle, proceed }) : proceed();
    };
    Object.defineProperty(handle, key, { value, configurable: true, writable: true });
  }
  return handle;
}

/** From Node 25, a handle that is collected while it is open is an uncaught error, which would be the host's. */
function closeAtEnd(scope: Scope, file: FileHandle): FileHandle {
  const resource: Resource = { name: "a file", state: () => undefined, release: () => file.close().catch(() => {}) };
  (file as unknown as NodeJS.EventEmitter).once("close", () => hostWorkOf(scope).remove(resource));
  hostWorkOf(scope).update(resource);
  return file;
}

function deliver<T>(scope: Scope, work: Promise<T>, onResult: (result: T) => void): void {
  let result: T;
  const done = work.then((value) => {
    result = value;
  });
  const { promise: finished, resolve } = withResolvers<void>();
  const unfinished = unfinishedOf(scope).add(finished);
  const finish = (): void => {
    unfinished.delete(finished);
    resolve();
    if (!scope.hasEnded) onResult(result);
  };
  if (scope.runner.postAfter) return scope.runner.postAfter(done, finish);
  holdUntil(scope, done, "a job in Node's thread pool");
  void done.then(finish);
}

/** Not a job, since a job's result is dropped if its program ends, and `fetch` compiles its parser only once. */
function trackWasm(scope: Scope, _: unknown[], { proceed }: Call): unknown {
  const work = proceed() as Promise<unknown>;
  holdUntil(scope, work, "WebAssembly to compile");
  return work;
}

/** Stops virtual time until `work` has settled. */
export function holdUntil(scope: Scope, work: Promise<unknown>, name: string): void {
  let isDone = false;
  const job: Resource = { name, state: () => (isDone ? undefined : "work") };
  hostWorkOf(scope).update(job);
  const end = (): void => {
    isDone = true;
  };
  work.then(end, end);
}

function isStream(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  return Symbol.asyncIterator in value || typeof (value as Iterator<unknown>).next === "function";
}

function withResolvers<T>(): { promise: Promise<T>; resolve(value: T): void } {
  let resolve = (_: T): void => {};
  const promise = new Promise<T>((given) => {
    resolve = given;
  });
  return { promise, resolve };
}
