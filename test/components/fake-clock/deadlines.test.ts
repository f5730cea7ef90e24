import { close, INFINITE, Signals, unbind } from "realm-runner";
import { FakeClock } from "realm-runner/fidl/fuchsia.testing";
import { expect, test } from "vitest";
import { by, EXPIRED, fired, HOUR, ID, MS, pausedClock, SET, signalsOf, statusOf } from "./support.ts";

const OTHER = { ...ID, code: "other" };
const TICKING = { real: MS, ...by(10n * MS) };

test("a named deadline is its clock's time plus the duration, within the limits of an int64", async () => {
  const { clock, control } = await pausedClock();
  const monotonic = async (duration: bigint) =>
    (await clock.createNamedDeadlineInMonotonic({ id: ID, duration })).deadline;
  await control.advance(by(10n));
  await control.incrementMonoToBootOffsetBy({ increment: 100n });
  expect(await clock.createNamedDeadlineInBoot({ id: ID, duration: 5n })).toEqual({ deadline: 115n });
  expect([await monotonic(5n), await monotonic(INFINITE)]).toEqual([15n, INFINITE]);
  await control.advance(by(-20n));
  expect(await monotonic(-INFINITE)).toBe(-INFINITE - 1n);
});

test("a deadline is set at once and expires at its time, though its creator has gone", async () => {
  const { realm, clock, control, stopAt } = await pausedClock();
  const points = [await stopAt(SET), await stopAt(EXPIRED)];
  await clock.createNamedDeadlineInMonotonic({ id: ID, duration: 5n });
  close(clock);
  await realm.idle();
  await control.advance(by(4n));
  expect(await fired(...points)).toEqual([true, false]);
  await control.advance(by(1n));
  expect(await fired(...points)).toEqual([true, true]);
});

test.for([
  [0n, "Monotonic"],
  [-5n, "Monotonic"],
  [0n, "Boot"],
  [-5n, "Boot"],
] as const)("a deadline of %d on the %s clock expires as it is made, and only then", async ([duration, on]) => {
  const { clock, control, stopAt } = await pausedClock();
  const before = [await stopAt(SET), await stopAt(EXPIRED)];
  await clock[`createNamedDeadlineIn${on}`]({ id: ID, duration });
  expect(await fired(...before)).toEqual([true, true]);
  const after = await stopAt(EXPIRED);
  await control.advance(by(1n));
  expect(await fired(after)).toEqual([false]);
});

test("a deadline that is due as it is made stops free-running time before the next tick", async () => {
  const { clock, control, now, pass, stopAt } = await pausedClock();
  await stopAt(EXPIRED);
  await control.resumeWithIncrements(TICKING);
  await pass(2n * MS);
  await clock.createNamedDeadlineInMonotonic({ id: ID, duration: 0n });
  expect(await pass(HOUR).then(now)).toBe(20n * MS);
});

test("an ignored deadline does not expire as it is made, even on a clock that has reached its limit", async () => {
  const { clock, control, stopAt } = await pausedClock();
  await control.ignoreNamedDeadline({ deadlineId: ID });
  await control.advance(by(INFINITE));
  const point = await stopAt(EXPIRED);
  await clock.createNamedDeadlineInMonotonic({ id: ID, duration: 0n });
  expect(await fired(point)).toEqual([false]);
});

test("a stop point matches both strings exactly, on either clock", async () => {
  const { clock, stopAt } = await pausedClock();
  const point = await stopAt(SET);
  for (const id of [OTHER, { ...ID, componentId: "App" }, { componentId: "appr", code: "etry" }]) {
    await clock.createNamedDeadlineInMonotonic({ id, duration: 1n });
  }
  expect(await fired(point)).toEqual([false]);
  await clock.createNamedDeadlineInBoot({ id: ID, duration: 1n });
  expect(await fired(point)).toEqual([true]);
});

test("deadlines that share an id each expire, and a point that has fired is closed and can be added again", async () => {
  const { clock, control, now, stopAt } = await pausedClock();
  const times = [20n * MS, 50n * MS];
  for (const duration of times) await clock.createNamedDeadlineInMonotonic({ id: ID, duration });
  for (const time of times) {
    const point = await stopAt(EXPIRED);
    await control.resumeWithIncrements(TICKING);
    await point.wait(Signals.SIGNALED);
    expect([await now(), await signalsOf(point)]).toEqual([time, Signals.SIGNALED | Signals.PEER_CLOSED]);
  }
});

test("time stops at the end of the step that crossed the deadline, with all else that was due in it", async () => {
  const { clock, control, now, pass, eventAt, stopAt } = await pausedClock();
  await clock.createNamedDeadlineInMonotonic({ id: ID, duration: 25n * MS });
  await clock.createNamedDeadlineInMonotonic({ id: OTHER, duration: 28n * MS });
  const due = [await stopAt(EXPIRED), await stopAt(EXPIRED, OTHER), await eventAt(30n * MS)];
  const later = await eventAt(30n * MS + 1n);
  await control.resumeWithIncrements(TICKING);
  await pass(HOUR);
  expect(await now()).toBe(30n * MS);
  expect(await fired(...due, later)).toEqual([true, true, true, false]);
});

test("a SET point stops time before the creator's reply, which still has the deadline", async () => {
  const { clock, control, pass, isRunning, stopAt } = await pausedClock();
  const point = await stopAt(SET);
  await control.resumeWithIncrements(TICKING);
  await pass(2n * MS);
  expect(await clock.createNamedDeadlineInMonotonic({ id: ID, duration: 1n })).toEqual({ deadline: 20n * MS + 1n });
  expect([...(await fired(point)), await isRunning()]).toEqual([true, false]);
});

test("a second point is ALREADY_BOUND, or ACCESS_DENIED while running, and is closed unsignalled", async () => {
  const { zx, clock, control, stopAt } = await pausedClock();
  const first = await stopAt(SET);
  const addAgain = async () => {
    const [kept, onStop] = zx.createEventPair();
    return [await statusOf(control.addStopPoint({ deadlineId: ID, eventType: SET, onStop })), await signalsOf(kept)];
  };
  expect(await addAgain()).toEqual(["ALREADY_BOUND", Signals.PEER_CLOSED]);
  expect(await statusOf(stopAt(EXPIRED))).toBe("OK");
  await control.resumeWithIncrements(TICKING);
  expect(await addAgain()).toEqual(["ACCESS_DENIED", Signals.PEER_CLOSED]);
  await clock.createNamedDeadlineInMonotonic({ id: ID, duration: 1n });
  expect(await fired(first)).toEqual([true]);
});

test("a point whose eventpair is closed does not stop time, and others still do", async () => {
  const { clock, control, now, pass, stopAt } = await pausedClock();
  const withdrawn = [await stopAt(SET), await stopAt(EXPIRED)];
  await stopAt(EXPIRED, OTHER);
  await control.resumeWithIncrements(TICKING);
  for (const point of withdrawn) point.close();
  await clock.createNamedDeadlineInMonotonic({ id: ID, duration: 10n * MS });
  await clock.createNamedDeadlineInMonotonic({ id: OTHER, duration: 70n * MS });
  expect(await pass(HOUR).then(now)).toBe(70n * MS);
});

test.for([1, 2, 3, 4, 5, 6])("a closed point can be added again at once, in the order of seed %d", async (seed) => {
  const { realm, clock, stopAt } = await pausedClock({ seed });
  (await stopAt(SET)).close();
  const point = await stopAt(SET);
  await realm.idle();
  await clock.createNamedDeadlineInMonotonic({ id: ID, duration: 1n });
  expect(await fired(point)).toEqual([true]);
});

test("a point matches only what happens after it is added", async () => {
  const { clock, control, pass, stopAt } = await pausedClock();
  await clock.createNamedDeadlineInMonotonic({ id: OTHER, duration: 10n * MS });
  await clock.createNamedDeadlineInMonotonic({ id: ID, duration: HOUR });
  await control.resumeWithIncrements(TICKING);
  await pass(5n * MS);
  await control.pause();
  const points = [await stopAt(SET), await stopAt(EXPIRED), await stopAt(EXPIRED, OTHER)];
  await control.advance(by(HOUR));
  expect(await fired(...points)).toEqual([false, true, false]);
});

test("an ignored deadline is infinite on both clocks, and is set but never expires", async () => {
  const { clock, control, stopAt } = await pausedClock();
  await control.ignoreNamedDeadline({ deadlineId: ID });
  const points = [await stopAt(SET), await stopAt(EXPIRED)];
  expect(await clock.createNamedDeadlineInMonotonic({ id: ID, duration: 1n })).toEqual({ deadline: INFINITE });
  expect(await clock.createNamedDeadlineInBoot({ id: ID, duration: 1n })).toEqual({ deadline: INFINITE });
  expect(await clock.createNamedDeadlineInBoot({ id: OTHER, duration: 1n })).toEqual({ deadline: 1n });
  await control.advance(by(INFINITE));
  expect(await fired(...points)).toEqual([true, false]);
});

test("an id can be ignored twice and while running, and a deadline from before still expires", async () => {
  const { clock, control, now, stopAt } = await pausedClock();
  const point = await stopAt(EXPIRED);
  await clock.createNamedDeadlineInMonotonic({ id: ID, duration: 20n * MS });
  await control.resumeWithIncrements(TICKING);
  await control.ignoreNamedDeadline({ deadlineId: ID });
  await control.ignoreNamedDeadline({ deadlineId: ID });
  expect(await clock.createNamedDeadlineInMonotonic({ id: ID, duration: 1n })).toEqual({ deadline: INFINITE });
  await point.wait(Signals.SIGNALED);
  expect(await now()).toBe(20n * MS);
});

test("a boot deadline expires in a suspend, and saturates too", async () => {
  const { clock, control, stopAt } = await pausedClock();
  const point = await stopAt(EXPIRED);
  await clock.createNamedDeadlineInBoot({ id: ID, duration: 1n });
  expect(await fired(point)).toEqual([false]);
  await control.incrementMonoToBootOffsetBy({ increment: 1n });
  expect(await fired(point)).toEqual([true]);
  expect(await clock.createNamedDeadlineInBoot({ id: OTHER, duration: INFINITE })).toEqual({ deadline: INFINITE });
});

test("a SET point is signalled before the creator's reply is written", async () => {
  const { realm, zx, clock, stopAt } = await pausedClock();
  const recorder = realm.endpoints(FakeClock);
  void recorder.proxy.createNamedDeadlineInMonotonic({ id: ID, duration: 1n }).catch(() => {});
  const [point, channel, port] = [await stopAt(SET), unbind(clock), zx.createPort()];
  port.waitAsync(channel, 2n, Signals.READABLE);
  port.waitAsync(point, 1n, Signals.SIGNALED);
  channel.write(recorder.server.read().bytes);
  expect([(await port.next()).key, (await port.next()).key]).toEqual([1n, 2n]);
});

test("each string of a deadline's id has at most 256 bytes", async () => {
  const { clock } = await pausedClock();
  const create = async (id: typeof ID) => clock.createNamedDeadlineInMonotonic({ id, duration: 1n });
  const longest = "é".repeat(128);
  expect(await create({ componentId: longest, code: longest })).toEqual({ deadline: 1n });
  for (const key of Object.keys(ID)) await expect(create({ ...ID, [key]: `${longest}x` })).rejects.toThrow("256");
});
