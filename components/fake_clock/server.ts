import { component, type EventPair, fail, type Handlers, Status } from "realm-runner";
import { FakeClock, FakeClockControl } from "realm-runner/fidl/fuchsia.testing";
import { Clock } from "./clock.ts";
import { stepSizeOf } from "./increment.ts";
import type { Timeline } from "./timeline.ts";

export default component((ctx) => {
  const clock = new Clock(ctx.zx);
  ctx.serve(FakeClock, upToDate(clock, clockHandlers(clock)));
  ctx.serve(FakeClockControl, upToDate(clock, controlHandlers(clock)));
});

function clockHandlers(clock: Clock): Handlers<FakeClock> {
  const { monotonic, boot, events } = clock;
  const reschedule = (timeline: Timeline, event: EventPair, time: bigint) =>
    events.reschedule(koidAndClose(event), timeline, time) ? undefined : fail(Status.BAD_HANDLE);
  return {
    get: () => ({ bootTime: boot.now, monotonicTime: monotonic.now }),
    registerEventInMonotonic: ({ event, time }) => events.register(event, monotonic, time),
    registerEventInBoot: ({ event, time }) => events.register(event, boot, time),
    rescheduleEventInMonotonic: ({ event, time }) => reschedule(monotonic, event, time),
    rescheduleEventInBoot: ({ event, time }) => reschedule(boot, event, time),
    cancelEvent: ({ event }) => events.cancel(koidAndClose(event)),
    createNamedDeadlineInMonotonic: ({ id, duration }) => ({ deadline: clock.createDeadline(monotonic, id, duration) }),
    createNamedDeadlineInBoot: ({ id, duration }) => ({ deadline: clock.createDeadline(boot, id, duration) }),
  };
}

/** Arguments are checked before state. */
function controlHandlers(clock: Clock): Handlers<FakeClockControl> {
  return {
    pause: () => clock.pause(),

    resumeWithIncrements({ real, increment }) {
      const size = stepSizeOf(increment);
      return size && real > 0n ? clock.resume(real, size) : fail(Status.INVALID_ARGS);
    },

    advance({ increment }) {
      const size = stepSizeOf(increment);
      if (!size) return fail(Status.INVALID_ARGS);
      return clock.isRunning ? fail(Status.ACCESS_DENIED) : clock.advance(size);
    },

    incrementMonoToBootOffsetBy({ increment }) {
      if (increment <= 0n) return fail(Status.INVALID_ARGS);
      return clock.isRunning ? fail(Status.ACCESS_DENIED) : clock.suspendFor(increment);
    },

    addStopPoint({ deadlineId, eventType, onStop }) {
      if (!clock.isRunning && clock.addStopPoint(deadlineId, eventType, onStop)) return undefined;
      onStop.close();
      return fail(clock.isRunning ? Status.ACCESS_DENIED : Status.ALREADY_BOUND);
    },

    ignoreNamedDeadline: ({ deadlineId }) => clock.ignore(deadlineId),
  };
}

/** Wraps each handler in `clock.upToDate`. */
function upToDate<All extends Record<string, (request: never) => unknown>>(clock: Clock, handlers: All): All {
  const entries = Object.entries(handlers).map(([name, handler]) => [
    name,
    (request: never) => clock.upToDate(() => handler(request)),
  ]);
  return Object.fromEntries(entries) as All;
}

/** Gives the koid of a duplicate of a client's end. Left open, the duplicate would keep its registration alive. */
function koidAndClose(duplicate: EventPair): bigint {
  const { koid } = duplicate;
  duplicate.close();
  return koid;
}
