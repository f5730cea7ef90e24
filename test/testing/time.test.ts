import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { expect, onTestFinished, test, vi } from "vitest";
import { messagesOf } from "../support/realm.ts";
import { never, realmOf, serving } from "./support.ts";

const SECOND = 1_000_000_000n;
const afterAnHour = serving((value) => new Promise((resolve) => setTimeout(resolve, 3_600_000, value)));

test("a mock's hour passes at once, while the test's own timers stay real", async () => {
  await using realm = await realmOf(afterAnHour);
  const own = vi.fn();
  const timer = setTimeout(own, 60_000);
  expect(await realm.connect(Echo).echoString({ value: "late" })).toEqual({ response: "late" });
  clearTimeout(timer);
  expect([realm.zx.monotonic(), own.mock.calls]).toEqual([3600n * SECOND, []]);
});

test("a realm runs while the test runner's timers are faked", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  await using realm = await realmOf(afterAnHour);
  expect(await realm.connect(Echo).echoString({ value: "late" })).toEqual({ response: "late" });
});

test("manual time passes only by advance, which stops at each deadline on the way", async () => {
  const ticker = () => new Promise<void>(() => setInterval(() => console.log(performance.now()), 1000));
  await using realm = await realmOf(afterAnHour, { ticker }, { time: "manual" });
  await realm.idle();
  expect(realm.logs()).toEqual([]);
  await realm.advance(2n * SECOND + 5n);
  expect([messagesOf(realm), realm.zx.monotonic()]).toEqual([["1000", "2000"], 2n * SECOND + 5n]);
  await expect(realm.connect(Echo).echoString({ value: "" })).rejects.toThrow(
    "the next deadline is 999999995 ns away: call realm.advance",
  );
});

test("on manual time a program that will not stop does not hang teardown", async () => {
  const realm = await realmOf(
    afterAnHour,
    { stubborn: (ctx) => new Promise<void>(() => ctx.onStop(never)) },
    { time: "manual" },
  );
  await realm.idle();
  await realm.destroy();
  expect(messagesOf(realm)).toEqual([expect.stringContaining("is being killed")]);
});

test("advance is refused on virtual time, and for milliseconds", async () => {
  await using virtual = await realmOf(afterAnHour);
  await using manual = await realmOf(afterAnHour, {}, { time: "manual" });
  await expect(virtual.advance(1n)).rejects.toThrow('time: "manual"');
  await expect(manual.advance(1000 as never)).rejects.toThrow("nanoseconds");
});

test("a program that waits on a JavaScript timer is said to wait for time", async () => {
  const sleeper = () => new Promise<void>((resolve) => setTimeout(resolve, 1000));
  await using realm = await realmOf(afterAnHour, { sleeper }, { time: "manual" });
  await expect(realm.exited("sleeper")).rejects.toThrow("sleeper waits for time to pass");
});
