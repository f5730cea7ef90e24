// The host work that is neither a job, a socket nor a child process: workers, watchers, WebAssembly and zlib streams.
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import fs from "node:fs";
import type { Duplex } from "node:stream";
import { MessagePort, type Worker } from "node:worker_threads";
import zlib from "node:zlib";
import { hostWorkOf, type Resource, watchRef } from "../host-work.ts";
import type { Call, Patcher } from "../patcher.ts";
import { currentScope, perScope, type Scope } from "../scope.ts";
import { holdUntil } from "./jobs.ts";

export function patchResources(patcher: Patcher): void {
  subscribe("worker_threads", onWorker);
  patcher.onUndo(() => unsubscribe("worker_threads", onWorker));
  // A pool may leave its workers unreferenced, and reference a port to one while it has a task.
  patcher.intercept<Port>(MessagePort.prototype, "ref", (scope, _, { self, proceed }) => {
    proceed();
    workersOf.peek(scope)?.addPort(self);
  });
  for (const key of ["watch", "watchFile"]) patcher.intercept(fs, key, trackWatcher);
  for (const key of ["compile", "instantiate"])
    patcher.intercept(Reflect.get(globalThis, "WebAssembly") ?? {}, key, trackWasm);
  // All of zlib's stream classes inherit from this one.
  const zlibBase = Object.getPrototypeOf(Object.getPrototypeOf(zlib.Gzip.prototype)) as object;
  patcher.intercept(zlibBase, "_transform", transformZlib);
  patcher.intercept(zlibBase, "_read", readZlib);
}

type Port = MessagePort & { hasRef(): boolean };

/** The threads that one program has started. */
class Workers implements Resource {
  readonly name = "a Worker";
  readonly #scope: Scope;
  readonly #workers = new Map<Worker, () => boolean>();
  readonly #ports = new Set<Port>();

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  add(worker: Worker): void {
    const update = (): void => hostWorkOf(this.#scope).update(this);
    this.#workers.set(worker, watchRef(worker, update));
    worker.once("exit", () => this.#workers.delete(worker));
    update();
  }

  addPort(port: Port): void {
    this.#ports.add(port);
    hostWorkOf(this.#scope).update(this);
  }

  state(): "paced" | undefined {
    for (const port of this.#ports) if (!port.hasRef()) this.#ports.delete(port);
    return [...this.#workers.values()].some((hasRef) => hasRef() || this.#ports.size > 0) ? "paced" : undefined;
  }

  release(): Promise<unknown> | undefined {
    const workers = [...this.#workers.keys()];
    this.#workers.clear();
    for (const port of this.#ports) port.unref();
    // A pool would start another worker when it heard of the exit.
    for (const worker of workers) worker.removeAllListeners("exit").on("error", () => {});
    return workers.length > 0 ? Promise.all(workers.map((worker) => worker.terminate())) : undefined;
  }
}

const workersOf = perScope((scope) => new Workers(scope));

function onWorker(message: unknown): void {
  const scope = currentScope();
  if (scope) workersOf(scope).add((message as { worker: Worker }).worker);
}

function trackWatcher(scope: Scope, [path, ...rest]: unknown[], { proceed }: Call): unknown {
  const watcher = proceed() as fs.FSWatcher | fs.StatWatcher;
  const work = hostWorkOf(scope);
  const hasRef = watchRef(watcher, () => work.update(resource));
  const resource: Resource = {
    name: `a change to ${path}`,
    state: () => (hasRef() && (rest[0] as fs.WatchOptions | undefined)?.persistent !== false ? "listening" : undefined),
    release: () =>
      void ("close" in watcher ? watcher.close() : fs.unwatchFile(path as string, rest.at(-1) as () => void)),
  };
  for (const event of ["close", "stop"]) watcher.once(event, () => work.remove(resource));
  work.update(resource);
  return watcher;
}

/** Not a job, since a job's result is dropped if its program ends, and `fetch` compiles its parser only once. */
function trackWasm(scope: Scope, _: unknown[], { proceed }: Call): unknown {
  const work = proceed() as Promise<unknown>;
  holdUntil(scope, work, "WebAssembly to compile");
  return work;
}

/** The chunk that each zlib stream is working on, or last did. */
const zlibChunks = new WeakMap<Duplex, Resource>();

function transformZlib(
  scope: Scope,
  [chunk, encoding, callback]: unknown[],
  { self: stream, proceed }: Call<Duplex>,
): unknown {
  let isDone = false;
  // With its output full it may be waiting for a reader that is asleep, and then time must pass.
  const isWorking = (): boolean => !isDone && !stream.destroyed && stream.readableLength < stream.readableHighWaterMark;
  const resource: Resource = { name: "zlib", state: () => (isWorking() ? "work" : undefined) };
  zlibChunks.set(stream, resource);
  hostWorkOf(scope).update(resource);
  const onDone = (...results: unknown[]): unknown => {
    isDone = true;
    return Reflect.apply(callback as () => void, undefined, results);
  };
  return proceed([chunk, encoding, onDone]);
}

function readZlib(scope: Scope, _: unknown[], { self: stream, proceed }: Call<Duplex>): unknown {
  const resource = zlibChunks.get(stream);
  // The bytes leave the stream's buffer after this call.
  if (resource) process.nextTick(() => hostWorkOf(scope).update(resource));
  return proceed();
}
