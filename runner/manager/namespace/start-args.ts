import { Directory } from "../../../generated/fidl/fuchsia.io.ts";
import { bind, close } from "../../fidl/bindings/index.ts";
import { remoteNode, splitPath } from "../../io/index.ts";
import { UserError } from "../../source/index.ts";
import type { StartArgs } from "../tree/run.ts";
import type { Sandbox } from "./sandbox.ts";

/**
 * Adds to a sandbox what a parent gives for one start. A numbered handle replaces a `use` of the same number.
 * Returns the function that closes the directories. Throws `UserError` if a directory would hide a capability.
 */
export function bindStartArgs(sandbox: Sandbox, { numberedHandles, namespaceEntries = [] }: StartArgs): () => void {
  const directories = namespaceEntries.map(({ path, directory }) => {
    const proxy = bind(Directory, directory);
    sandbox.bind("directory", requireFreePath(sandbox, path)).toConstantValue(remoteNode(proxy, "."));
    return proxy;
  });
  for (const [id, handle] of numberedHandles ?? []) sandbox.rebind("numbered_handle", `${id}`).toConstantValue(handle);
  return () => {
    for (const proxy of directories) close(proxy);
  };
}

/** Returns the path in its normal form. As in a manifest, only a dictionary may have something else under it. */
function requireFreePath(sandbox: Sandbox, written: string): string {
  const names = written.startsWith("/") ? splitPath(written) : undefined;
  const wanted = `/${names?.join("/")}`;
  const overlaps = sandbox
    .paths()
    .some(
      ({ kind, path }) =>
        `${path}/`.startsWith(`${wanted}/`) || (kind !== "dictionary" && wanted.startsWith(`${path}/`)),
    );
  if (!names?.length || overlaps)
    throw new UserError(`the namespace entry "${written}" is not a valid path, or overlaps another`);
  return wanted;
}
