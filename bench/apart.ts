// Races whose contenders each have a process of their own. Running a realm turns on Node's async hooks, which slow
// every promise in the process, so a peer that shared ours would be measured unfairly.
import { fork, spawnSync } from "node:child_process";
import { once } from "node:events";
import { type Round, race } from "./support.ts";

export interface Contest<Name extends string = "ours" | "peer"> {
  /** Each sets its contender up, and gives one round of it. */
  readonly contenders: Record<Name, () => Round | Promise<Round>>;
  readonly rounds?: number;
  /** For work on one thread. Shared cores can differ in speed by half, and a process tends to stay on its own. */
  readonly onOneCore?: boolean;
  judge(milliseconds: Record<Name, number>): void;
}

/** `script` is the calling file, which is run again for each contender. Arguments choose among the contests. */
export async function runApart(script: string, contests: Record<string, Contest<string>>): Promise<void> {
  if (process.send) return serveRounds(contests);
  const chosen = process.argv.slice(2);
  for (const [title, { contenders, rounds, onOneCore, judge }] of Object.entries(contests)) {
    if (chosen.length > 0 && !chosen.includes(title)) continue;
    const children = Object.keys(contenders).map((name) => ({ name, child: fork(script, [title, name]) }));
    for (const { child } of children) child.on("exit", (code) => code && process.exit(code));
    await Promise.all(children.map(({ child }) => once(child, "message")));
    if (onOneCore) for (const { child } of children) pinMainThread(child.pid);
    const lanes = children.map(({ name, child }) => [
      name,
      async () => child.send("go") && (await once(child, "message"))[0],
    ]);
    judge(await race(Object.fromEntries(lanes), rounds));
    for (const { child } of children) child.disconnect();
  }
}

/** Where there is no `taskset`, nothing happens. */
function pinMainThread(pid: number | undefined): void {
  spawnSync("taskset", ["--cpu-list", "--pid", "0", String(pid)]);
}

async function serveRounds(contests: Record<string, Contest<string>>): Promise<void> {
  const [title = "", name = ""] = process.argv.slice(2);
  const round = await contests[title]?.contenders[name]?.();
  process.on("disconnect", () => process.exit());
  process.on("message", async () => {
    const start = performance.now();
    const own = await round?.();
    process.send?.(typeof own === "number" ? own : performance.now() - start);
  });
  process.send?.("ready");
}
