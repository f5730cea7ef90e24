import type { FakeClock } from "../../../generated/fidl/fuchsia.testing.ts";
import type { SyncProxyOf } from "../../fidl/bindings/index.ts";
import {
  blocking,
  type Cancel,
  type Deadline,
  INFINITE,
  isBlocking,
  Status,
  type Syscalls,
  type Zx,
  ZxError,
} from "../../kernel/index.ts";

/** The calls that wait, with deadlines in fake time. `real` is on the kernel's own time. */
export function waitSyscalls(real: Zx, clock: SyncProxyOf<FakeClock>): Partial<Syscalls> {
  const { sys } = real.caller;

  /** Begins a wait, with an eventpair that the fake clock will signal in place of its deadline. */
  function until<Result>(
    time: Deadline,
    onResult: (result: Result) => void,
    begin: (deadline: Deadline, onResult: (result: Result) => void) => Cancel,
  ): Cancel {
    // Zero is a poll, or "on a later turn". Neither needs a clock, and nor does a wait with no end.
    if (typeof time !== "bigint" || time <= 0n || time >= INFINITE) return begin(time, onResult);
    const [kept, event] = real.createEventPair();
    const finish = (result: Result): void => {
      try {
        // Throws if the fake clock has gone, which also ends the wait, and must not look like time passing.
        kept.signalPeer(0, 0);
      } catch (error) {
        throw new ZxError(Status.PEER_CLOSED, `the fake clock has gone: ${(error as ZxError).detail ?? "it closed"}`);
      }
      kept.close();
      onResult(result);
    };
    try {
      clock.registerEventInMonotonic({ event, time });
      const deadline = { eventPair: kept.value };
      const cancel = begin(deadline, isBlocking(onResult) ? blocking(onResult.blockedOn, finish) : finish);
      return () => {
        cancel();
        kept.close();
      };
    } catch (error) {
      kept.close();
      throw error;
    }
  }

  return {
    sleepUntil: (time, background, onWake) =>
      until<void>(time, onWake, (deadline, finish) => sys.sleepUntil(deadline, background, finish)),

    objectWait: (items, time, onResult) =>
      until(time, onResult, (deadline, finish) => sys.objectWait(items, deadline, finish)),

    portWait: (port, time, onResult) =>
      until(time, onResult, (deadline, finish) => sys.portWait(port, deadline, finish)),

    channelCall: (channel, request, options, onResult) =>
      until(options.deadline, onResult, (deadline, finish) =>
        sys.channelCall(channel, request, { ...options, deadline }, finish),
      ),
  };
}
