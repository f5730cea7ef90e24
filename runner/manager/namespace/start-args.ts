import { Directory } from "../../../generated/fidl/fuchsia.io.ts";
import { bind, close } from "../../fidl/bindings/index.ts";
import { remoteNode, splitPath } from "../../io/index.ts";
import type { Scheduler } from "../../kernel/index.ts";
import { UserError } from "../../source/index.ts";
import type { GivenCapability, StartArgs } from "../tree/run.ts";
import type { Sandbox } from "./sandbox.ts";

/** A realm may never come to rest. */
const MAX_TURNS_TO_READ = 100;

/**
 * Adds to a sandbox what a parent gives for one start. A numbered handle replaces a `use` of the same number, and a
 * member of its dictionary replaces any at its path.
 * Returns the function that releases them. Throws `UserError` if a directory would hide a capability.
 */
export function bindStartArgs(sandbox: Sandbox, args: StartArgs): () => void {
  const { numberedHandles, namespaceEntries = [], capabilities } = args;
  for (const given of capabilities?.entries ?? []) bindInPlace(sandbox, given);
  const directories = namespaceEntries.map(({ path, directory }) => {
    const proxy = bind(Directory, directory);
    sandbox.bind("directory", requireFreePath(sandbox, path)).toConstantValue(remoteNode(proxy, "."));
    return proxy;
  });
  for (const [id, handle] of numberedHandles ?? []) sandbox.rebind("numbered_handle", `${id}`).toConstantValue(handle);
  return () => {
    for (const proxy of directories) close(proxy);
    capabilities?.release();
  };
}

/** Calls `release` once the manager has read what a program that has ended left in its namespace's channels. */
export function afterLastRequests(scheduler: Scheduler, release: () => void): void {
  void scheduler.settle(MAX_TURNS_TO_READ).then(release);
}

function bindInPlace(sandbox: Sandbox, { kind, path, node }: GivenCapability): void {
  for (const used of overlapping(sandbox, path)) {
    if (used.path === "/pkg") throw new UserError(`the dictionary that it was given has ${path}, which overlaps /pkg`);
    sandbox.unbind(used.kind, used.path);
  }
  sandbox.bind(kind, path).toConstantValue(node);
}

/** As in a manifest, only a dictionary may have something else under it. */
function overlapping(sandbox: Sandbox, wanted: string): ReturnType<Sandbox["paths"]> {
  return sandbox
    .paths()
    .filter(
      ({ kind, path }) =>
        `${path}/`.startsWith(`${wanted}/`) || (kind !== "dictionary" && wanted.startsWith(`${path}/`)),
    );
}

/** Returns the path in its normal form. */
function requireFreePath(sandbox: Sandbox, written: string): string {
  const names = written.startsWith("/") ? splitPath(written) : undefined;
  const wanted = `/${names?.join("/")}`;
  if (!names?.length || overlapping(sandbox, wanted).length > 0)
    throw new UserError(`the namespace entry "${written}" is not a valid path, or overlaps another`);
  return wanted;
}
