import { DirentType, MAX_NAME_LENGTH, MAX_PATH_LENGTH } from "../../generated/fidl/fuchsia.io.ts";
import { refuse } from "../fidl/bindings/index.ts";
import { type Channel, Signals, ZxError } from "../kernel/index.ts";

export interface OpenRequest {
  /** What is left of the path, from the node that is asked. Empty for the node itself. */
  readonly path: readonly string[];
  /** `fuchsia.io/Flags`. Whoever made the request has checked that it may ask for these rights. */
  readonly flags: bigint;
  readonly object: Channel;
  /** Set when, on Fuchsia, the request would be a message on the channel of one of the namespace's directories. */
  readonly isThroughMount?: boolean;
}

/** Something in a directory. */
export interface Node {
  /** What a listing shows it as. Default `UNKNOWN`. */
  readonly type?: DirentType | undefined;
  /** Takes `object`: it is served, passed on, or closed with an epitaph. */
  open(request: OpenRequest): void;
}

export interface Attributes {
  readonly size?: number;
  /** UTC, in nanoseconds. */
  readonly modified?: bigint;
}

/** Of a whole file system. */
export interface Usage {
  readonly usedBytes: bigint;
  readonly freeBytes: bigint;
}

/** The node at `base` inside another. */
export function nodeAt(node: Node, base: readonly string[]): Node {
  return { open: (request) => node.open({ ...request, path: [...base, ...request.path] }) };
}

/** A directory that is found each time it is opened. `find` throws `ZxError` to refuse. */
export function lazyDirectory(find: () => Node): Node {
  return { type: DirentType.DIRECTORY, open: (request) => orRefuse(request.object, find)?.open(request) };
}

/** Takes one step of an open. If that throws `ZxError`, the channel is closed with it and the result is undefined. */
export function orRefuse<T>(object: Channel, step: () => T): T | undefined {
  try {
    return step();
  } catch (error) {
    if (!(error instanceof ZxError)) throw error;
    refuse(object, error.status, error.detail);
    return undefined;
  }
}

/** Resolves with true once the client has written something, or with false if it closes first. */
export async function hasMessage(server: Channel): Promise<boolean> {
  return ((await server.wait(Signals.READABLE | Signals.PEER_CLOSED)) & Signals.READABLE) !== 0;
}

/** A name travels as UTF-8, which cannot hold a lone surrogate. */
export function isEntryName(name: string): boolean {
  return !/^\.{0,2}$|[/\0\p{Surrogate}]/u.test(name) && Buffer.byteLength(name) <= MAX_NAME_LENGTH;
}

/** The names in a path, or undefined if it is not a valid one. No valid path leads out of its directory. */
export function splitPath(path: string): string[] | undefined {
  if (path === "." || path === "/") return [];
  const names = path.replace(/^\/|\/$/g, "").split("/");
  return names.every(isEntryName) && Buffer.byteLength(path) <= MAX_PATH_LENGTH ? names : undefined;
}
