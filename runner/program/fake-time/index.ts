import { type Syscalls, Zx } from "../../kernel/index.ts";
import type { LaunchInfo } from "../context/launch-info.ts";
import { connectFakeClock } from "./connect.ts";
import { asInt64, timerSyscalls } from "./timers.ts";
import { waitSyscalls } from "./waits.ts";

/**
 * The same view of the kernel, but with all its time served by the `FakeClock` that the program uses. Reading a clock
 * blocks, so this is for workers. Throws `UserError` if no fake clock answers.
 */
export function onFakeTime(real: Zx, info: LaunchInfo): Zx {
  const { sys, processKey } = real.caller;
  const clock = connectFakeClock(real, info);
  // UTC follows the boot clock, since it goes on during a suspend.
  const utcAtBoot = real.utc() - real.boot();
  const utc = (): bigint => utcAtBoot + clock.get().bootTime;

  const fake: Syscalls = {
    ...sys,
    ...timerSyscalls(real, clock),
    ...waitSyscalls(real, clock),
    clockGetMonotonic: () => clock.get().monotonicTime,
    clockGetBoot: () => clock.get().bootTime,
    clockGetUtc: utc,
    clockRead(handle) {
      // For the kernel's verdict on the handle.
      sys.clockRead(handle);
      return utc();
    },
  };
  return new Zx(fake, processKey, {
    canBlock: true,
    namedDeadline: (id, duration) => clock.createNamedDeadlineInMonotonic({ id, duration: asInt64(duration) }).deadline,
  });
}
