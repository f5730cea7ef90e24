import { type EventPair, type Handle, MethodError, Signals, statusName } from "realm-runner";
import { DeadlineEventType, FakeClock, FakeClockControl } from "realm-runner/fidl/fuchsia.testing";
import { launch, type RealmOptions, type TestRealm } from "realm-runner/testing";
import { onTestFinished } from "vitest";

export const MS = 1_000_000n;
export const HOUR = 3_600_000n * MS;
export const { SET, EXPIRED } = DeadlineEventType;
export const ID = { componentId: "app", code: "retry" };

export const by = (determined: bigint) => ({ increment: { determined } });
export const between = (minRand: bigint, maxRand: bigint) => ({ increment: { random: { minRand, maxRand } } });

export const signalsOf = (handle: Handle): Promise<number> => handle.wait(0, 0n).catch((error) => error.observed[0]);
export const fired = (...handles: Handle[]) =>
  Promise.all(handles.map(async (handle) => ((await signalsOf(handle)) & Signals.SIGNALED) !== 0));

/** The method's own status. Any other failure is thrown. */
export const statusOf = (call: Promise<unknown>) =>
  call.then(
    () => "OK",
    (error) => (error instanceof MethodError ? statusName(error.error) : Promise.reject(error)),
  );

/** A test's hold on the fake clock that a realm exposes. */
export function clockIn(realm: TestRealm) {
  const clock = realm.connect(FakeClock);
  const control = realm.connect(FakeClockControl);
  return {
    realm,
    zx: realm.zx,
    clock,
    control,
    now: async () => (await clock.get()).monotonicTime,
    /** Lets the realm's own time pass, which is the clock's "real" time. */
    pass: (duration: bigint) => realm.zx.sleepUntil(realm.zx.deadlineAfter(duration)),
    isRunning: async () => (await statusOf(control.advance(by(0n)))) === "ACCESS_DENIED",
    async eventAt(time: bigint, on: "Monotonic" | "Boot" = "Monotonic"): Promise<EventPair> {
      const [kept, event] = realm.zx.createEventPair();
      clock[`registerEventIn${on}`]({ event, time });
      await clock.get();
      return kept;
    },
    async stopAt(eventType: DeadlineEventType, deadlineId = ID): Promise<EventPair> {
      const [kept, onStop] = realm.zx.createEventPair();
      await control.addStopPoint({ deadlineId, eventType, onStop });
      return kept;
    },
  };
}

export async function runningClock(options?: RealmOptions) {
  const realm = await launch("builtin:fake_clock", { leaks: "ignore", ...options });
  onTestFinished(() => realm.destroy());
  return clockIn(realm);
}

/** On virtual time, both clocks stand at 0. */
export async function pausedClock(options?: RealmOptions) {
  const started = await runningClock(options);
  await started.control.pause();
  return started;
}
