import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { openProject } from "../../runner/project/index.ts";
import { Realm } from "../../runner/realm/index.ts";
import { child, ECHOING, offerEcho, program, projectOf, runs, servesEcho, usesEcho } from "../support/realm.ts";

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc") as () => void;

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

  const before = await measureAfter(500);
  const after = await measureAfter(1000);
  expect([after.counts, after.isFirstKept, realm.logs.records()]).toEqual([before.counts, false, []]);
  // One live component takes some twenty kilobytes.
  expect((after.heap - before.heap) / 1000).toBeLessThan(1000);
  await realm.shutDown();
  expect(realm.kernel.handleCount).toBe(0);
});
