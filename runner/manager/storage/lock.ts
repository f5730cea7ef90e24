// One run at a time in a storage folder. Each run puts an empty file in `locks/`, whose name says which process it
// is, and then looks for others. So two runs never both get the lock. A killed run's file is ignored.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const LOCK_NAME = /^([1-9]\d*)-(\d*)-/;

const held = new Set<string>();

function releaseAll(): void {
  for (const file of held) rmSync(file, { force: true });
}

/** The id of a live process that holds the lock, if one does. */
export function holderOf(locks: string, except?: string): number | undefined {
  for (const name of existsSync(locks) ? readdirSync(locks) : []) {
    const [, pid, started = ""] = LOCK_NAME.exec(name) ?? [];
    if (pid && name !== except && isAlive(Number(pid), started)) return Number(pid);
  }
  return undefined;
}

/** Gives the function that releases the lock, or else the id of the process that holds it. */
export function lock(locks: string): (() => void) | number {
  const name = `${process.pid}-${statusOf(process.pid)?.started ?? ""}-${crypto.randomUUID()}`;
  const file = join(locks, name);
  mkdirSync(locks, { recursive: true });
  writeFileSync(file, "", { flag: "wx" });
  if (held.add(file).size === 1) process.on("exit", releaseAll);
  const release = (): void => {
    if (held.delete(file) && held.size === 0) process.off("exit", releaseAll);
    rmSync(file, { force: true });
  };

  const holder = holderOf(locks, name);
  if (holder !== undefined) {
    release();
    return holder;
  }
  for (const stale of readdirSync(locks))
    if (stale !== name && LOCK_NAME.test(stale)) rmSync(join(locks, stale), { force: true });
  return release;
}

function isAlive(pid: number, started: string): boolean {
  // Process ids are used again, so where the host tells when a process started, that must match too.
  const status = statusOf(pid);
  if (status) return !status.hasEnded && (started === "" || started === status.started);
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

/** Only on Linux. */
function statusOf(pid: number): { hasEnded: boolean; started: string | undefined } | undefined {
  const [STATE, START_TIME] = [0, 19];
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return { hasEnded: fields[STATE] === "Z", started: fields[START_TIME] };
  } catch {
    return undefined;
  }
}
