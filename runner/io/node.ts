import { refuse } from "../fidl/bindings/index.ts";
import { type Channel, Signals, Status } from "../kernel/index.ts";

export interface OpenRequest {
  /** What is left of the path, from the node that is asked. Empty for the node itself. */
  readonly path: readonly string[];
  /** `fuchsia.io/Flags`. */
  readonly flags: bigint;
  readonly object: Channel;
}

/** Something in a directory. */
export interface Node {
  /** Takes `object`: it is served, passed on, or closed with an epitaph. */
  open(request: OpenRequest): void;
}

/** A node that is a protocol. */
export function serviceNode(connect: (server: Channel) => void): Node {
  return {
    open({ path, object }) {
      if (path.length === 0) connect(object);
      else refuse(object, Status.NOT_DIR, `a protocol has no "${path.join("/")}" inside it`);
    },
  };
}

/** Resolves with true once the client has written something, or with false if it closes first. */
export async function hasMessage(server: Channel): Promise<boolean> {
  return ((await server.wait(Signals.READABLE | Signals.PEER_CLOSED)) & Signals.READABLE) !== 0;
}

/** The names in a path, or undefined if it is not a valid one. No valid path leads out of its directory. */
export function splitPath(path: string): string[] | undefined {
  if (path === "." || path === "/") return [];
  const names = path.replace(/^\/|\/$/g, "").split("/");
  return names.every((name) => name !== "" && name !== "." && name !== ".." && !name.includes("\0"))
    ? names
    : undefined;
}
