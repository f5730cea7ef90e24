// A program's child processes. They end with it, and what they would write to its output goes to its log.
import childProcess, { ChildProcess, type SpawnSyncReturns, type StdioOptions } from "node:child_process";
import { killTree } from "../children.ts";
import { afterCalls, hostWorkOf, nextEvent, type Resource, watchRef } from "../host-work.ts";
import type { Call, Patcher } from "../patcher.ts";
import { hasReferencedPort } from "../ports.ts";
import type { Scope } from "../scope.ts";
import { outputOf } from "./stdio.ts";

const OUTPUTS = [1, 2] as const;

export function patchChildProcesses(patcher: Patcher): void {
  // Node does not document this method, but `spawn`, `exec` and `fork` all call it, however they were imported.
  patcher.intercept(ChildProcess.prototype, "spawn", spawn);
  for (const key of ["spawnSync", "execSync", "execFileSync"]) patcher.intercept(childProcess, key, spawnSync);
}

function spawn(scope: Scope, [options]: unknown[], { self: child, proceed }: Call<ChildProcess>): unknown {
  const { children } = scope.runner;
  // A supervisor on a worker hears that its child was killed, and would start one that nobody kills.
  if (children.areKilled?.()) return 0;
  const { stdio, inherited } = withOutputPiped((options as { stdio?: StdioOptions }).stdio);
  const result = proceed([{ ...(options as object), stdio }]);
  for (const [index, fd] of inherited) {
    child.stdio[index]?.on("data", (chunk: Buffer) => outputOf(scope).write(fd, chunk));
  }
  const { pid } = child;
  if (pid === undefined) return result;

  const work = hostWorkOf(scope);
  const pipes = child.stdio.filter((pipe) => pipe !== null && pipe !== undefined);
  const isRunning = (): boolean => child.exitCode === null && child.signalCode === null;
  const hasRef = watchRef(child, () => work.update(resource));
  // Whoever ends an unreferenced child is likely to wait for its exit.
  const isAwaited = (): boolean => hasRef() || child.killed || (child.connected && hasReferencedPort(scope));
  afterCalls(child, "kill", () => work.update(resource));
  const resource: Resource = {
    name: `the child process "${child.spawnargs.join(" ")}"`,
    // After its exit, its last output is still on the way, unless nobody reads that.
    state: () =>
      isAwaited() &&
      (isRunning() || pipes.some((pipe) => "readableFlowing" in pipe && pipe.readable && pipe.readableFlowing))
        ? "paced"
        : undefined,
    release() {
      // A supervisor would start another child when it heard of the exit. The tick covers one that is starting now.
      process.nextTick(() => child.removeAllListeners().on("error", () => {}));
      for (const pipe of pipes) pipe.on("error", () => {}).destroy();
      if (!isRunning()) return undefined;
      child.ref();
      killTree(pid);
      children.delete(pid);
      return new Promise((resolve) => process.nextTick(() => resolve(nextEvent(child, "exit"))));
    },
  };
  children.add(pid);
  if (children.areKilled?.()) killTree(pid);
  child.once("exit", () => children.delete(pid));
  child.once("close", () => work.remove(resource));
  work.update(resource);
  return result;
}

function spawnSync(scope: Scope, args: unknown[], { proceed }: Call): unknown {
  const options = args.at(-1) as { stdio?: StdioOptions } | undefined;
  const { stdio, inherited } = withOutputPiped(options?.stdio);
  if (inherited.length === 0) return proceed();
  const log = ({ output }: Partial<SpawnSyncReturns<string | Buffer>>): void => {
    for (const [index, fd] of inherited) outputOf(scope).write(fd, output?.[index] ?? "");
  };
  try {
    const result = proceed([...args.slice(0, -1), { maxBuffer: Number.POSITIVE_INFINITY, ...options, stdio }]);
    // The `exec` functions return only the standard output.
    const isWhole = typeof result === "object" && result !== null && "output" in result;
    log(isWhole ? (result as SpawnSyncReturns<Buffer>) : { output: [null, result as Buffer] });
    return result;
  } catch (error) {
    log(error as SpawnSyncReturns<Buffer>);
    throw error;
  }
}

/** Turns each stream that would be this process's own output into a pipe. `inherited` pairs its index with that output. */
function withOutputPiped(given: StdioOptions | undefined): {
  stdio: StdioOptions | undefined;
  inherited: [index: number, fd: 1 | 2][];
} {
  const all = given === "inherit" ? (["inherit", "inherit", "inherit"] as const) : given;
  const inherited: [number, 1 | 2][] = [];
  if (typeof all !== "object" || all === null) return { stdio: given, inherited };
  const stdio = all.map((entry, index) => {
    const target = entry === "inherit" ? index : ((entry as { fd?: number } | null)?.fd ?? entry);
    const fd = OUTPUTS.find((each) => each === target);
    if (fd === undefined) return entry;
    inherited.push([index, fd]);
    return "pipe";
  });
  return { stdio, inherited };
}
