// Which realms are running. Each has a folder of its name in the runtime folder, with its socket and a description.
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { join } from "node:path";
import { didYouMean, UserError } from "../../source/index.ts";
import { findRuntimeFolder, withAddress } from "./runtime-folder.ts";

export const SOCKET_FILE = "socket";
export const DESCRIPTION_FILE = "realm.json";

/** Kept in a file, so that a realm that is too busy to answer is still listed. */
export interface Description {
  readonly pid: number;
  /** The root, as it was named to `realm run`. */
  readonly root: string;
  /** The working directory, which the paths in its answers are relative to. */
  readonly cwd: string;
  /** ISO 8601. */
  readonly started: string;
}

export interface RunningRealm extends Description {
  readonly name: string;
}

/** Sorted by name. Also removes the entries of realms that were killed. */
export async function runningRealms(): Promise<RunningRealm[]> {
  const folder = findRuntimeFolder();
  if (folder === undefined) return [];
  const names = readdirSync(folder).filter((name) => !name.startsWith("."));
  const found = await Promise.all(names.sort().map((name) => probe(folder, name)));
  return found.filter((realm) => realm !== undefined);
}

/** The realm of that name, or the only one. Throws `UserError` that lists the candidates. */
export async function chooseRealm(name: string | undefined, otherwise = ""): Promise<RunningRealm> {
  const all = await runningRealms();
  const [chosen, another] = all.filter((realm) => realm.name === (name ?? realm.name));
  if (chosen && !another) return chosen;
  if (all.length === 0) throw new UserError(`no realm is running; start one with realm run ROOT --detach${otherwise}`);
  const lines = all.map((realm) => `\n  ${realm.name}  (${realm.root}, pid ${realm.pid})`).join("");
  if (name === undefined) throw new UserError(`${all.length} realms are running; choose one with --name:${lines}`);
  const hint = didYouMean(
    name,
    all.map((realm) => realm.name),
  );
  throw new UserError(`no running realm is named "${name}"; ${hint ?? `there are:${lines}`}`);
}

/** Rejects with Node's error if nothing listens. */
export function connectTo(name: string, folder = findRuntimeFolder() ?? ""): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const socket = withAddress(folder, join(name, SOCKET_FILE), (path) => connect({ path }));
    socket.on("error", reject).once("connect", () => resolve(socket));
  });
}

/** A pid can be reused, so only the socket says whether a realm is alive. */
async function probe(folder: string, name: string): Promise<RunningRealm | undefined> {
  const description = readDescription(folder, name);
  try {
    (await connectTo(name, folder)).destroy();
  } catch (error) {
    // Any other failure may be this process's own, or that of a realm too busy to accept.
    const { code = "", syscall } = error as NodeJS.ErrnoException;
    const isGone = syscall === "connect" && ["ECONNREFUSED", "ENOENT", "ENOTDIR", "ENOTSOCK"].includes(code);
    if (!isGone) return description && { name, ...description };
    // Another realm may have taken the name in the meantime.
    if (readDescription(folder, name)?.pid === description?.pid)
      rmSync(join(folder, name), { recursive: true, force: true });
    return undefined;
  }
  return description && { name, ...description };
}

function readDescription(folder: string, name: string): Description | undefined {
  try {
    return JSON.parse(readFileSync(join(folder, name, DESCRIPTION_FILE), "utf8")) as Description;
  } catch {
    return undefined;
  }
}
