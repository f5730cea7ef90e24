import fc from "fast-check";
import { expect, test } from "vitest";
import { Signals } from "../../runner/kernel/index.ts";
import { seeded } from "../support/fuzz.ts";
import { boot, bytes, outcomeOf } from "./support.ts";

const HOUR = 3_600_000_000_000n;

test("virtual time jumps to each deadline, and moves every clock", async () => {
  const { zx } = boot();
  const date = zx.utc();
  await zx.sleepUntil(HOUR);
  expect([zx.monotonic(), zx.boot(), zx.utc() - date, zx.utcClock().read() - date]).toEqual(Array(4).fill(HOUR));
});

test("on real time a sleep is never short", async () => {
  const { zx } = boot({ time: "real" });
  const deadline = zx.deadlineAfter(3_000_000n);
  await zx.sleepUntil(deadline);
  expect(zx.monotonic()).toBeGreaterThanOrEqual(deadline);
});

test("manual time stands still until it is advanced", async () => {
  const { kernel, zx, idle } = boot({ time: "manual" });
  const woke: bigint[] = [];
  for (const deadline of [10n, 20n, 30n]) void zx.sleepUntil(deadline).then(() => woke.push(zx.monotonic()));
  await idle();
  expect(woke).toEqual([]);
  await kernel.scheduler.advance(25n);
  expect([woke, zx.monotonic()]).toEqual([[10n, 20n], 25n]);
});

test("virtual time waits for promise jobs and for holds", async () => {
  const { kernel, zx } = boot();
  const release = kernel.scheduler.hold();
  const sleeping = zx.sleepUntil(HOUR);
  await new Promise((resolve) => setTimeout(resolve, 5));
  release();
  for (let depth = 0; depth < 200; depth++) await undefined;
  expect(zx.monotonic()).toBe(0n);
  await sleeping;
});

test("a time that is a number is refused, since it is likely to be milliseconds", async () => {
  expect(await outcomeOf(boot().zx.sleepUntil(5 as never))).toBe("INVALID_ARGS");
});

test("timers that are not cancelled fire in the order of their deadlines, and ties in the order set", async () => {
  const plans = fc.array(fc.record({ deadline: fc.bigInt(1n, 20n), keep: fc.boolean() }), { maxLength: 60 });
  const property = fc.asyncProperty(plans, async (plan) => {
    const { zx, idle } = boot();
    const fired: number[] = [];
    const timers = plan.map(({ deadline, keep }, index) => {
      const timer = zx.createTimer();
      timer.set(deadline + 2n ** 60n);
      void timer.wait(Signals.SIGNALED).then(() => fired.push(index));
      return { timer, deadline, keep, index };
    });
    for (const { timer, keep } of timers) if (!keep) timer.cancel();
    await idle();
    const kept = timers.filter(({ keep }) => keep).sort((a, b) => Number(a.deadline - b.deadline));
    expect(fired).toEqual(kept.map(({ index }) => index));
  });
  await fc.assert(property, seeded(1, 50));
});

test("a seed repeats its order of delivery, seeds differ, and no seed reorders one channel", async () => {
  async function deliveries(seed: number) {
    const { zx, idle } = boot({ seed });
    const heard: string[] = [];
    for (const name of "abc") {
      const [writer, reader] = zx.createChannel();
      for (const value of [1, 2, 3]) writer.write(bytes(value));
      reader.listen({ onMessage: ([value]) => heard.push(`${name}${value}`), onPeerClosed() {} });
    }
    await idle();
    return heard;
  }
  const runs = await Promise.all([1, 2, 3, 4, 1].map(deliveries));
  expect(runs[4]).toEqual(runs[0]);
  expect(new Set(runs.map(String)).size).toBe(4);
  for (const run of runs) expect(run.filter((entry) => entry[0] === "b")).toEqual(["b1", "b2", "b3"]);
});
