import { component, Signals } from "realm-runner";
import { Binder } from "realm-runner/fidl/fuchsia.component";
import { DeadlineEventType, FakeClockControl } from "realm-runner/fidl/fuchsia.testing";

const DAY = 86_400_000_000_000n;

/** Does what a test would: waits until the sleeper has begun to sleep, and then makes a day pass. */
export default component(async (ctx) => {
  const control = ctx.connect(FakeClockControl);
  await control.pause();

  const [asleep, onStop] = ctx.zx.createEventPair();
  const deadlineId = { componentId: "sleeper", code: "nap" };
  await control.addStopPoint({ deadlineId, eventType: DeadlineEventType.SET, onStop });
  // Connecting to a component's Binder starts it.
  ctx.connect(Binder);
  await asleep.wait(Signals.SIGNALED);

  ctx.log.info("Advancing the clock by a day");
  await control.advance({ increment: { determined: DAY } });
});
