import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { close, Status, ZxError } from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { expect, onTestFinished, test } from "vitest";
import { createEndpoints } from "../../runner/fidl/bindings/index.ts";
import { Realm } from "../../runner/realm/index.ts";
import { openProject } from "../../runner/workspace/index.ts";
import { scaled } from "../support/fuzz.ts";
import { child, ECHO, offerEcho, program, projectOf, servesEcho, usesEcho } from "../support/realm.ts";

// What V8's compilers keep, as code gets hot, looks like a leak.
for (const flag of ["--expose-gc", "--no-opt", "--no-maglev", "--no-sparkplug", "--no-flush-bytecode"])
  setFlagsFromString(flag);
const collectGarbage = runInNewContext("gc") as () => void;

const MONIKERS = ["front", "back"];
const ACTIONS = ["start", "stop", "crash", "exit", "call", "call", "call", "slow", "hang up", "settle"];
const STRETCHES = 5;

const SERVER = `ctx.zx.createVmo(1);
  setInterval(() => {}, 1000).unref();
  const exit = new Promise((resolve) => ctx.serve(Echo, {
    async echoString({ value }) {
      if (value.startsWith("crash")) throw new Error("asked to");
      if (value.startsWith("exit")) resolve(1);
      if (value.startsWith("slow")) await ctx.sleep(1_000_000n);
      return answer(ctx, value);
    },
  }));
  return exit;`;
const PASS_ON = `async function answer(ctx, value) {
  const back = ctx.connect(Echo);
  try { return await back.echoString({ value }); } catch { return { response: "closed" }; } finally { api.close(back); }
}`;

/** `front` passes each call on to `back`. */
function realmOn(runner: string) {
  const folder = projectOf({
    "root.cml": { children: MONIKERS.map((name) => child(name)), offer: [offerEcho("#back", "#front")] },
    "front.cml": { program: { runner, binary: "front.ts" }, ...servesEcho, ...usesEcho },
    "back.cml": { program: { runner, binary: "back.ts" }, ...servesEcho },
    "front.ts": program(SERVER, PASS_ON),
    "back.ts": program(SERVER, "const answer = (_, value) => ({ response: value });"),
  });
  const root = join(folder, "root.cml");
  const project = openProject(root);
  const realm = new Realm({ project, root: project.loadRoot(root), time: "virtual", seed: 1 });
  onTestFinished(() => realm.shutDown());
  // The log keeps each crash, up to a limit of its own, which would look like a leak.
  realm.logs.write = () => {};
  return realm;
}

test.for([
  ["node", 200],
  ["node_worker", 8],
] as const)(
  "random starts, stops, crashes and calls under %s lose no reply, handle or memory",
  async ([runner, steps]) => {
    const realm = realmOn(runner);
    const zx = realm.kernel.startHostProcess("the test", {});
    const instances = await Promise.all(MONIKERS.map((moniker) => realm.resolver.find(moniker)));
    const tally = { pending: 0, answered: 0, closed: 0, wrong: [] as unknown[] };

    function track(work: Promise<unknown>) {
      tally.pending++;
      void work.catch((error) => tally.wrong.push(error)).finally(() => tally.pending--);
    }
    async function call(moniker: string, value: string) {
      const { proxy, server } = createEndpoints(zx, Echo);
      realm.openExposed(moniker, ECHO, server);
      const reply = proxy.echoString({ value });
      if (value.startsWith("hang up")) close(proxy);
      const { response } = await reply.catch((error) => {
        if (error instanceof ZxError && [Status.PEER_CLOSED, Status.CANCELED].includes(error.status))
          return { response: "closed" };
        throw error;
      });
      close(proxy);
      expect([value, "closed"]).toContain(response);
      tally[response === value ? "answered" : "closed"]++;
      return response;
    }
    async function settle() {
      await realm.kernel.scheduler.idle();
      // A lost reply ends here, as the test's timeout. `expect.poll` would keep memory for each use.
      while (tally.pending > 0) await sleep(1);
    }
    /** Both still answer, and once they are stopped nothing of theirs is left. */
    async function measure() {
      await settle();
      expect(await call("front", "alive")).toBe("alive");
      for (const instance of instances) await realm.lifecycle.stop(instance);
      await settle();
      // As with the log, these are kept only up to a limit.
      realm.faults.length = 0;
      collectGarbage();
      const counts = [realm.kernel.handleCount, realm.kernel.rootJob.jobs.size];
      return { counts, heap: process.memoryUsage().heapUsed };
    }

    const step = fc.tuple(fc.constantFrom(...ACTIONS), fc.nat(1), fc.nat(3));
    const length = scaled(steps);
    const growth = [];
    let last = await measure();
    for (let seed = 0; seed < STRETCHES; seed++) {
      for (const [index, [action, who, turns]] of fc.sample(step, { seed, numRuns: length }).entries()) {
        if (action === "start") track(realm.lifecycle.start(instances[who], { type: "request" }));
        else if (action === "stop") track(realm.lifecycle.stop(instances[who]));
        else if (action === "settle") await settle();
        else track(call(MONIKERS[who], `${action} ${index}`));
        // The next step comes while this one is under way.
        for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);
      }
      const next = await measure();
      expect([tally.wrong, next.counts], `seed ${seed}`).toEqual([[], last.counts]);
      growth.push(next.heap - last.heap);
      last = next;
    }
    // A leak grows the heap in every stretch, and warming up in only one or two. A longer run finds a smaller leak.
    expect(growth.toSorted((a, b) => a - b)[STRETCHES >> 1], growth.join(", ")).toBeLessThan(50_000);
    expect(Math.min(tally.answered, tally.closed)).toBeGreaterThan(steps / 4);
    await realm.shutDown();
    expect(realm.kernel.handleCount).toBe(0);
  },
);
