import { close, INFINITE, Signals } from "realm-runner";
import { FakeClock, FakeClockControl } from "realm-runner/fidl/fuchsia.testing";
import { launch, RealmBuilder } from "realm-runner/testing";
import { expect, test } from "vitest";
import { between, by, clockIn, EXPIRED, fired, HOUR, ID, MS, pausedClock, runningClock, statusOf } from "./support.ts";

test("all connections share one time, which outlives them", async () => {
  const { realm, clock, control } = await pausedClock();
  await control.advance(by(7n));
  expect(await clock.get()).toEqual({ bootTime: 7n, monotonicTime: 7n });
  close(clock);
  close(control);
  await realm.idle();
  await realm.connect(FakeClockControl).advance(by(1n));
  expect(await realm.connect(FakeClock).get()).toEqual({ bootTime: 8n, monotonicTime: 8n });
});

test("the clocks start from the real ones, and run free in steps of a millisecond", async () => {
  const builder = new RealmBuilder();
  const from = builder.addChild("clock", "builtin:fake_clock");
  await using realm = await builder
    .addRoute({ capabilities: [FakeClock, FakeClockControl], from, to: "parent" })
    .build();
  await realm.zx.sleepUntil(HOUR + 5n);
  const { clock, now, pass } = clockIn(realm);
  expect(await clock.get()).toEqual({ bootTime: HOUR + 5n, monotonicTime: HOUR + 5n });
  await pass(MS - 1n);
  expect(await now()).toBe(HOUR + 5n);
  await pass(2n * MS + 1n);
  expect(await now()).toBe(HOUR + 5n + 3n * MS);
});

test("Get reads both clocks at one instant, and moves neither", async () => {
  const { clock, control, pass } = await pausedClock();
  await control.incrementMonoToBootOffsetBy({ increment: 5n });
  await control.resumeWithIncrements({ real: 1n, ...between(1n, 1000n) });
  await pass(100n);
  const first = await clock.get();
  expect(first.bootTime - first.monotonicTime).toBe(5n);
  expect(await clock.get()).toEqual(first);
});

test("no tick lands after Pause, which may be repeated", async () => {
  const { control, now, pass } = await runningClock();
  await now();
  await pass(3n * MS);
  await control.pause();
  await pass(HOUR);
  await control.pause();
  expect(await now()).toBe(3n * MS);
});

test("Advance moves both clocks once, by one draw, and leaves them paused", async () => {
  const { clock, control, pass } = await pausedClock();
  await control.advance(between(1000n, HOUR));
  const { bootTime, monotonicTime } = await clock.get();
  expect(monotonicTime).toBeGreaterThanOrEqual(1000n);
  expect(bootTime).toBe(monotonicTime);
  await pass(HOUR);
  expect(await clock.get()).toEqual({ bootTime, monotonicTime });
});

test("Advance and a suspend are refused while time runs free, and change nothing", async () => {
  const { clock, control } = await runningClock();
  expect(await statusOf(control.advance(by(HOUR)))).toBe("ACCESS_DENIED");
  expect(await statusOf(control.incrementMonoToBootOffsetBy({ increment: HOUR }))).toBe("ACCESS_DENIED");
  expect(await clock.get()).toEqual({ bootTime: 0n, monotonicTime: 0n });
});

test.for([
  ["paused", pausedClock, 0n],
  ["running", runningClock, 2n * MS],
] as const)("bad arguments are INVALID_ARGS while %s, and change nothing", async ([, start, expected]) => {
  const { clock, control, pass } = await start();
  const ranges = [between(5n, 5n), between(6n, 5n), between(-1n, 5n)];
  const calls = [
    ...ranges.map((range) => control.advance(range)),
    ...ranges.map((range) => control.resumeWithIncrements({ real: 1n, ...range })),
    ...[0n, -1n].map((real) => control.resumeWithIncrements({ real, ...by(1n) })),
    ...[0n, -1n].map((increment) => control.incrementMonoToBootOffsetBy({ increment })),
  ];
  expect(await Promise.all(calls.map(statusOf))).toEqual(Array(10).fill("INVALID_ARGS"));
  await pass(2n * MS);
  expect(await clock.get()).toEqual({ bootTime: expected, monotonicTime: expected });
});

async function randomSteps(count: number, min: bigint, max: bigint, seed?: number) {
  const { control, now } = await pausedClock({ seed });
  const steps: bigint[] = [];
  for (let last = 0n; steps.length < count; last = await now()) {
    await control.advance(between(min, max));
    steps.push((await now()) - last);
  }
  return steps;
}

test("a random step is uniform from its minimum up to, but not including, its maximum", async () => {
  const steps = await randomSteps(1000, 10n, 20n);
  const counts = Array.from({ length: 10 }, (_, index) => steps.filter((step) => step === BigInt(10 + index)).length);
  expect(counts.reduce((sum, count) => sum + count)).toBe(1000);
  expect(counts.filter((count) => count < 65 || count > 135)).toEqual([]);
  expect(await randomSteps(5, 5n, 6n)).toEqual([5n, 5n, 5n, 5n, 5n]);
});

test("random steps repeat with the realm's seed", async () => {
  const steps = await randomSteps(5, 0n, HOUR, 1);
  expect(await randomSteps(5, 0n, HOUR, 1)).toEqual(steps);
  expect(await randomSteps(5, 0n, HOUR, 2)).not.toEqual(steps);
});

test("a negative step moves both clocks back, and leaves fired events signalled", async () => {
  const { clock, control, eventAt } = await pausedClock();
  const event = await eventAt(10n);
  await control.advance(by(10n));
  await control.advance(by(0n));
  await control.advance(by(-25n));
  expect(await clock.get()).toEqual({ bootTime: -15n, monotonicTime: -15n });
  expect(await fired(event)).toEqual([true]);
});

test("time stops at the limit of an int64, where an idle event still does not fire", async () => {
  const { control, now, eventAt } = await pausedClock();
  const idle = await eventAt(INFINITE);
  await control.advance(by(INFINITE));
  await control.advance(by(INFINITE));
  expect([await now(), ...(await fired(idle))]).toEqual([INFINITE, false]);
});

test("free-running moves in whole steps, the first of them one period after the call", async () => {
  const { control, now, pass } = await pausedClock();
  await pass(3n);
  await control.resumeWithIncrements({ real: 10n, ...by(HOUR) });
  const seen: bigint[] = [];
  for (const duration of [9n, 1n, 29n, 1n]) seen.push(await pass(duration).then(now));
  expect(seen).toEqual([0n, HOUR, 3n * HOUR, 4n * HOUR]);
});

test("a random increment is drawn again for each tick", async () => {
  const { control, now, pass } = await pausedClock();
  await control.resumeWithIncrements({ real: MS, ...between(0n, HOUR) });
  const [first, second] = [await pass(MS).then(now), await pass(MS).then(now)];
  expect(second - first).not.toBe(first);
});

test("very many random ticks cost no more than a few, and add up as they would one by one", async () => {
  const { control, now, pass } = await pausedClock();
  await control.resumeWithIncrements({ real: 1n, ...between(10n, 21n) });
  const ticks = 10n ** 12n;
  // One draw from 10 to 20 has a mean of 15 and a variance of 10.
  let squares = 0;
  for (let round = 0, last = 0n; round < 100; round++, last = await now()) {
    squares += Number((await pass(ticks).then(now)) - last - 15n * ticks) ** 2;
  }
  expect(squares / 100 / Number(ticks)).toSatisfy((variance: number) => variance > 6 && variance < 15);
});

test("ticks that the host was too busy to take are not made up", async () => {
  const { control, now, eventAt } = await pausedClock({ time: "real" });
  const start = await now();
  const event = await eventAt(start + HOUR);
  await control.resumeWithIncrements({ real: 100n * MS, ...by(HOUR) });
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 550);
  await control.pause();
  expect(await fired(event)).toEqual([true]);
  expect((await now()) - start).toBeLessThan(5n * HOUR);
});

test("resuming while running replaces the rate and restarts the period", async () => {
  const { control, now, pass } = await pausedClock();
  await control.resumeWithIncrements({ real: 10n, ...by(1n) });
  await pass(19n);
  await control.resumeWithIncrements({ real: 10n, ...by(100n) });
  expect([await pass(9n).then(now), await pass(1n).then(now)]).toEqual([1n, 101n]);
});

test("a suspend moves boot time alone, and later steps keep the gap", async () => {
  const { clock, control } = await pausedClock();
  await control.incrementMonoToBootOffsetBy({ increment: 100n });
  expect(await clock.get()).toEqual({ bootTime: 100n, monotonicTime: 0n });
  await control.advance(by(5n));
  expect(await clock.get()).toEqual({ bootTime: 105n, monotonicTime: 5n });
});

test("a suspend fires the boot events and deadlines that it passes, and no monotonic ones", async () => {
  const { clock, control, eventAt, stopAt } = await pausedClock();
  const other = { ...ID, code: "monotonic" };
  await clock.createNamedDeadlineInBoot({ id: ID, duration: 5n });
  await clock.createNamedDeadlineInMonotonic({ id: other, duration: 0n });
  const onBoot = [await eventAt(5n, "Boot"), await stopAt(EXPIRED)];
  const others = [await eventAt(11n, "Boot"), await eventAt(5n), await stopAt(EXPIRED, other)];
  await control.incrementMonoToBootOffsetBy({ increment: 10n });
  expect(await fired(...onBoot, ...others)).toEqual([true, true, false, false, false]);
});

test("before it replies, a step signals monotonic events, boot events and then stop points", async () => {
  const { zx, clock, control, eventAt, stopAt } = await pausedClock();
  await clock.createNamedDeadlineInMonotonic({ id: ID, duration: 1n });
  const made = [await stopAt(EXPIRED), await eventAt(3n, "Boot"), await eventAt(2n, "Boot")];
  made.push(await eventAt(9n), await eventAt(8n));
  const port = zx.createPort();
  for (const [index, handle] of made.entries()) port.waitAsync(handle, BigInt(index), Signals.SIGNALED);
  await control.advance(by(10n));
  const packets = await Promise.all(made.map(() => port.next(0n)));
  expect(packets.map(({ key }) => key)).toEqual([4n, 3n, 2n, 1n, 0n]);
});

test("a running clock that nobody waits on lets the realm be idle, with no time passing", async () => {
  const { realm, zx, clock, control, eventAt, stopAt } = await pausedClock();
  await clock.createNamedDeadlineInMonotonic({ id: ID, duration: HOUR });
  await eventAt(INFINITE);
  const withdrawn = [await eventAt(HOUR), await stopAt(EXPIRED)];
  await control.resumeWithIncrements({ real: MS, ...by(MS) });
  for (const handle of withdrawn) handle.close();
  await realm.idle();
  expect(zx.monotonic()).toBe(0n);
});

test.for([by(MS), between(0n, 2n * MS)])("waiting for a year of ticks takes only a few turns", async (increment) => {
  const { control, now, eventAt } = await pausedClock({ stepBudget: 200 });
  const year = 365n * 24n * HOUR;
  const event = await eventAt(year);
  await control.resumeWithIncrements({ real: MS, ...increment });
  await event.wait(Signals.SIGNALED);
  expect((await now()) - year).toSatisfy((overshoot: bigint) => overshoot >= 0n && overshoot < 2n * MS);
});

test.for([0n, -5n])("a clock that runs by %d a tick never reaches an event, and does not try to", async (step) => {
  const { realm, control, now, pass, eventAt } = await pausedClock();
  const event = await eventAt(1n);
  await control.resumeWithIncrements({ real: 1n, ...by(step) });
  await realm.idle();
  expect([await pass(HOUR).then(now), ...(await fired(event))]).toEqual([step * HOUR, false]);
});

test("the fake clock's realm makes a day pass at once", async () => {
  await using realm = await launch("realms/fake_clock.cml");
  expect([await realm.exited("driver"), await realm.exited("sleeper")]).toMatchObject([{ code: 0 }, { code: 0 }]);
  expect(realm.logs().map(({ message }) => message)).toEqual([
    "Sleeping for a day",
    "Advancing the clock by a day",
    "Woke after 24 hours",
  ]);
  expect(realm.zx.monotonic()).toBe(0n);
});
