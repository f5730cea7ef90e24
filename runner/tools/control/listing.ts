// A realm's own entry in the registry.
import { once } from "node:events";
import { mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import type { Server } from "node:net";
import { basename, join } from "node:path";
import { UserError } from "../../source/index.ts";
import { DESCRIPTION_FILE, type Description, type RunningRealm, runningRealms, SOCKET_FILE } from "./registry.ts";
import { makeRuntimeFolder, withAddress } from "./runtime-folder.ts";

export interface Identity {
  /** A path or `builtin:NAME`. */
  readonly root: string;
  /** Default: one made from `root`, numbered if it is taken. */
  readonly name?: string | undefined;
}

export interface Listing {
  readonly realm: RunningRealm;
  /** Safe to repeat. */
  remove(): void;
}

/** Makes `server` listen where commands find it. Throws `UserError` if it cannot, or if the name asked for is taken. */
export async function register(server: Server, { root, name: asked }: Identity): Promise<Listing> {
  const folder = makeRuntimeFolder();
  const others = await runningRealms();
  const description: Description = { pid: process.pid, root, cwd: process.cwd(), started: new Date().toISOString() };
  let entry: string | undefined;
  const remove = (): void => {
    if (entry !== undefined) rmSync(entry, { recursive: true, force: true });
    entry = undefined;
    process.off("exit", remove);
  };
  try {
    // The entry is prepared under a hidden name, so that one atomic rename claims the name and publishes it.
    const draft = mkdtempSync(join(folder, ".starting-"));
    entry = draft;
    writeFileSync(join(draft, DESCRIPTION_FILE), JSON.stringify(description));
    withAddress(folder, join(basename(draft), SOCKET_FILE), (path) => server.listen({ path, exclusive: true }));
    await once(server, "listening");
    for (const name of asked === undefined ? namesFor(root) : [asked]) {
      if (!claim(draft, join(folder, name))) continue;
      entry = join(folder, name);
      process.on("exit", remove);
      return { realm: { name, ...description }, remove };
    }
    const holder = others.find(({ name }) => name === asked);
    throw new UserError(
      `a realm named "${asked}" is running already${holder ? ` (pid ${holder.pid})` : ""}; ` +
        `choose another name, or end it with realm destroy . --name ${asked}`,
    );
  } catch (error) {
    server.close();
    remove();
    if (error instanceof UserError) throw error;
    throw new UserError(`cannot open a control socket in ${folder}: ${(error as Error).message}`);
  }
}

function* namesFor(root: string): Generator<string> {
  const stem =
    basename(root.replace(/^builtin:/, ""), ".cml")
      .replace(/^\W|[^\w.-]/g, "_")
      .slice(0, 50) || "realm";
  yield stem;
  for (let number = 2; ; number++) yield `${stem}-${number}`;
}

function claim(draft: string, entry: string): boolean {
  try {
    renameSync(draft, entry);
    return true;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "ENOTEMPTY" || code === "EEXIST") return false;
    throw error;
  }
}
