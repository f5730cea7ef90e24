import { close, INFINITE, Rights, Signals } from "realm-runner";
import { expect, test } from "vitest";
import { by, fired, MS, pausedClock, runningClock, signalsOf, statusOf } from "./support.ts";

test.for(["Monotonic", "Boot"] as const)("an event in %s fires at its time, and not 1 ns before", async (on) => {
  const { control, eventAt } = await pausedClock();
  await control.incrementMonoToBootOffsetBy({ increment: 1000n });
  const event = await eventAt(on === "Boot" ? 1100n : 100n, on);
  await control.advance(by(99n));
  expect(await fired(event)).toEqual([false]);
  await control.advance(by(1n));
  expect(await fired(event)).toEqual([true]);
});

test("a running clock fires an event on the tick that reaches it", async () => {
  const { zx, eventAt } = await runningClock();
  await (await eventAt(5n * MS + 1n)).wait(Signals.SIGNALED);
  expect(zx.monotonic()).toBe(6n * MS);
});

test("a time that has come signals at once, even while paused, and an infinite one does not", async () => {
  const { eventAt } = await pausedClock();
  expect(await fired(await eventAt(0n), await eventAt(-1n), await eventAt(INFINITE))).toEqual([true, true, false]);
});

test("the clock keeps an event after it fires, and after the connection that registered it closes", async () => {
  const { realm, clock, control, eventAt } = await pausedClock();
  const [early, late] = [await eventAt(0n), await eventAt(5n)];
  close(clock);
  await realm.idle();
  await control.advance(by(5n));
  expect([await signalsOf(early), await signalsOf(late)]).toEqual([Signals.SIGNALED, Signals.SIGNALED]);
});

test("an event is forgotten when the last handle to the client's end closes", async () => {
  const { realm, zx, clock, control } = await pausedClock();
  const [kept, event] = zx.createEventPair();
  const [copy, serverEnd] = [kept.duplicate(), event.duplicate()];
  clock.registerEventInMonotonic({ event, time: MS });
  kept.close();
  await clock.rescheduleEventInMonotonic({ event: copy.duplicate(), time: 2n * MS });
  await clock.cancelEvent({ event: copy.duplicate() });
  await clock.rescheduleEventInMonotonic({ event: copy, time: 3n * MS });
  await serverEnd.wait(Signals.PEER_CLOSED);
  await control.resumeWithIncrements({ real: MS, ...by(MS) });
  await realm.idle();
  expect(zx.monotonic()).toBe(0n);
});

test("an event is named by the client's end, and any other handle is BAD_HANDLE on a connection that stays open", async () => {
  const { zx, clock } = await pausedClock();
  const [kept, event] = zx.createEventPair();
  const serverEnd = event.duplicate();
  clock.registerEventInMonotonic({ event, time: 5n });
  const [stranger] = zx.createEventPair();
  expect(await statusOf(clock.rescheduleEventInMonotonic({ event: serverEnd, time: 0n }))).toBe("BAD_HANDLE");
  expect(await statusOf(clock.rescheduleEventInBoot({ event: stranger, time: 0n }))).toBe("BAD_HANDLE");
  expect(await fired(kept)).toEqual([false]);
  await clock.rescheduleEventInMonotonic({ event: kept.duplicate(), time: 0n });
  expect(await fired(kept)).toEqual([true]);
});

test("rescheduling clears the signal and replaces the time, of a pending, fired or cancelled event", async () => {
  const { clock, control, eventAt } = await pausedClock();
  const [pending, done, cancelled] = [await eventAt(5n), await eventAt(0n), await eventAt(5n)];
  const all = [pending, done, cancelled];
  await clock.cancelEvent({ event: cancelled.duplicate() });
  for (const event of all) await clock.rescheduleEventInMonotonic({ event: event.duplicate(), time: 10n });
  await control.advance(by(9n));
  expect(await fired(...all)).toEqual([false, false, false]);
  await control.advance(by(1n));
  expect(await fired(...all)).toEqual([true, true, true]);
  await clock.rescheduleEventInMonotonic({ event: done.duplicate(), time: 10n });
  expect(await fired(done)).toEqual([true]);
});

test("cancelling stops or clears one event, and is no error for an unknown one", async () => {
  const { zx, clock, control, eventAt } = await pausedClock();
  const [twin, pending, done] = [await eventAt(5n), await eventAt(5n), await eventAt(0n)];
  const [stranger] = zx.createEventPair();
  for (const event of [pending, done, stranger]) await clock.cancelEvent({ event: event.duplicate() });
  await control.advance(by(5n));
  expect(await Promise.all([twin, pending, done].map(signalsOf))).toEqual([Signals.SIGNALED, 0, 0]);
});

test("registering a pair again reschedules it", async () => {
  const { zx, clock, control } = await pausedClock();
  const [kept, event] = zx.createEventPair();
  for (const time of [0n, 5n, 10n]) clock.registerEventInMonotonic({ event: event.duplicate(), time });
  await clock.get();
  await control.advance(by(9n));
  expect(await fired(kept)).toEqual([false]);
  await control.advance(by(1n));
  expect(await fired(kept)).toEqual([true]);
});

test("an event that is moved to the other clock fires only at its new time", async () => {
  const { clock, control, eventAt } = await pausedClock();
  const event = await eventAt(5n);
  await clock.rescheduleEventInBoot({ event: event.duplicate(), time: 100n });
  await control.advance(by(10n));
  expect(await fired(event)).toEqual([false]);
  await control.incrementMonoToBootOffsetBy({ increment: 90n });
  expect(await fired(event)).toEqual([true]);
});

test("an event that is closed already, or lacks rights, does the clock no harm", async () => {
  const { zx, clock, control, now } = await pausedClock();
  const [[gone, orphan], [, weak]] = [zx.createEventPair(), zx.createEventPair()];
  gone.close();
  clock.registerEventInMonotonic({ event: orphan, time: 0n });
  clock.registerEventInMonotonic({ event: weak.replace(Rights.TRANSFER), time: 1n });
  await now();
  await control.advance(by(1n));
  expect(await now()).toBe(1n);
});

test("a boot event that is due signals at once, and one moved to the monotonic clock ignores a suspend", async () => {
  const { clock, control, eventAt } = await pausedClock();
  await control.incrementMonoToBootOffsetBy({ increment: 10n });
  const [due, moved] = [await eventAt(10n, "Boot"), await eventAt(20n, "Boot")];
  expect(await fired(due, moved)).toEqual([true, false]);
  await clock.rescheduleEventInMonotonic({ event: moved.duplicate(), time: 20n });
  await control.incrementMonoToBootOffsetBy({ increment: 100n });
  expect(await fired(moved)).toEqual([false]);
  await clock.rescheduleEventInBoot({ event: moved.duplicate(), time: 110n });
  expect(await fired(moved)).toEqual([true]);
});
