import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { Realm } from "../../runner/realm/index.ts";
import { openProject } from "../../runner/workspace/index.ts";
import { child, ECHOING, offerEcho, program, projectOf, runs, servesEcho, usesEcho } from "../support/realm.ts";

// What V8's compilers keep, as code gets hot, looks like a leak of a kilobyte a cycle.
for (const flag of ["--expose-gc", "--no-opt", "--no-maglev", "--no-sparkplug", "--no-flush-bytecode"])
  setFlagsFromString(flag);
const collectGarbage = runInNewContext("gc") as () => void;

const STRETCH = 200;

test("a thousand cycles of creating, using and destroying a child leave no handle, task, instance or memory", async () => {
  const root = join(
    projectOf({
      "root.cml": {
        children: [child("server")],
        collections: [{ name: "c", durability: "transient" }],
        offer: [offerEcho("#server", "#c")],
      },
      "server.cml": runs("server.ts", servesEcho),
      "server.ts": program(ECHOING),
      "client.cml": runs("client.ts", usesEcho),
      "client.ts": program(
        `setInterval(() => {}, 1).unref(); ctx.zx.createVmo(1); await ctx.connect(Echo).echoString({ value: "" }); await new Promise(() => {});`,
      ),
    }),
    "root.cml",
  );
  const project = openProject(root);
  const realm = new Realm({ project, root: project.loadRoot(root), time: "virtual" });
  async function measureAfter(cycles: number) {
    let first = new WeakRef({});
    for (let cycle = 0; cycle < cycles; cycle++) {
      const instance = await realm.collections.create(realm.root, {
        collection: "c",
        name: `n${cycle}`,
        url: "#meta/client.cm",
        startup: "eager",
      });
      await realm.kernel.scheduler.idle();
      await realm.lifecycle.destroy(instance);
      if (cycle === 0) first = new WeakRef(instance);
    }
    await realm.kernel.scheduler.idle();
    collectGarbage();
    const counts = [
      realm.kernel.handleCount,
      realm.kernel.rootJob.jobs.size,
      realm.resolver.instanceCount,
      realm.root.subtree().length,
    ];
    return { counts, isFirstKept: first.deref() !== undefined, heap: process.memoryUsage().heapUsed };
  }

  // A leak grows the heap in every stretch. Warming up, or a table that is resized, moves it in only one or two.
  const before = await measureAfter(STRETCH);
  const bytesPerCycle = [];
  for (let stretch = 0, last = before; stretch < 7; stretch++) {
    const next = await measureAfter(STRETCH);
    expect([next.counts, next.isFirstKept]).toEqual([before.counts, false]);
    bytesPerCycle.push((next.heap - last.heap) / STRETCH);
    last = next;
  }
  expect(realm.logs.records()).toEqual([]);
  // One live component takes some twenty kilobytes.
  expect(bytesPerCycle.toSorted((a, b) => a - b)[3], bytesPerCycle.join(", ")).toBeLessThan(200);
  await realm.shutDown();
  expect(realm.kernel.handleCount).toBe(0);
});
