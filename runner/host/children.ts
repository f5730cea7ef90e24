import { readdirSync, readFileSync } from "node:fs";
import { host } from "../kernel/index.ts";
import { runAsHost } from "./scope.ts";

/** How long a worker has to collect the exit status of its killed children. Nobody else can, and they would stay listed. */
const REAP_TIMEOUT_MS = 200;

/** The running children of every program. They are killed if this process exits first. */
const all = new Set<number>();

function killAll(): void {
  for (const pid of all) killTree(pid);
}

/** The ids of one program's child processes, kept on the manager's thread. */
export class Children {
  readonly #pids = new Set<number>();

  get size(): number {
    return this.#pids.size;
  }

  add(pid: number): void {
    this.#pids.add(pid);
    if (all.add(pid).size === 1) runAsHost(() => process.on("exit", killAll));
  }

  delete(pid: number): void {
    this.#pids.delete(pid);
    if (all.delete(pid) && all.size === 0) runAsHost(() => process.off("exit", killAll));
  }

  /** For a worker's children, which would outlive its thread. */
  async kill(): Promise<void> {
    const pids = [...this.#pids];
    for (const pid of pids) {
      killTree(pid);
      this.delete(pid);
    }
    const deadline = host.milliseconds() + REAP_TIMEOUT_MS;
    while (pids.some(exists) && host.milliseconds() < deadline) await new Promise((done) => host.setTimeout(done, 2));
  }
}

/** Kills a process and, on Linux, its descendants. A shell's command, for one, would otherwise go on. */
export function killTree(root: number): void {
  const parents = parentsByPid();
  const tree = [root];
  for (const pid of tree) for (const [child, parent] of parents) if (parent === pid) tree.push(child);
  for (const pid of tree) {
    try {
      process.kill(pid, "SIGKILL");
    } catch {
      // It has exited already.
    }
  }
}

function parentsByPid(): [pid: number, parent: number][] {
  if (process.platform !== "linux") return [];
  return readdirSync("/proc").flatMap((name): [number, number][] => {
    try {
      const stat = /^\d+$/.test(name) ? readFileSync(`/proc/${name}/stat`, "utf8") : undefined;
      // The fields after the command's name are its state, and then its parent.
      return stat ? [[Number(name), Number(stat.slice(stat.lastIndexOf(")") + 2).split(" ")[1])]] : [];
    } catch {
      return [];
    }
  });
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
