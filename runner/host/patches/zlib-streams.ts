// Virtual time waits while a zlib stream works on a chunk.
import type { Duplex } from "node:stream";
import zlib from "node:zlib";
import { hostWorkOf, type Resource } from "../host-work.ts";
import type { Call, Patcher } from "../patcher.ts";
import type { Scope } from "../scope.ts";

export function patchZlibStreams(patcher: Patcher): void {
  // All of zlib's stream classes inherit from this one.
  const zlibBase = Object.getPrototypeOf(Object.getPrototypeOf(zlib.Gzip.prototype)) as object;
  patcher.intercept(zlibBase, "_transform", transformZlib);
  patcher.intercept(zlibBase, "_read", readZlib);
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
