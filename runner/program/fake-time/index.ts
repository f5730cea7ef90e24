import { Directory, Flags } from "../../../generated/fidl/fuchsia.io.ts";
import { FakeClock } from "../../../generated/fidl/fuchsia.testing.ts";
import { bind, bindSync, createEnds, type SyncProxyOf, unbind } from "../../fidl/bindings/index.ts";
import { type Channel, type Syscalls, Zx, ZxError } from "../../kernel/index.ts";
import { UserError } from "../../source/index.ts";
import { type LaunchInfo, pathOf, remedyFor } from "../context/launch-info.ts";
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
      // Only so that the kernel checks the handle.
      sys.clockRead(handle);
      return utc();
    },
  };
  return new Zx(fake, processKey, {
    canBlock: true,
    namedDeadline: (id, duration) => clock.createNamedDeadlineInMonotonic({ id, duration: asInt64(duration) }).deadline,
  });
}

const NAME = "fuchsia.testing.FakeClock";

/** Blocks until the `FakeClock` in a program's namespace has answered. Throws `UserError` if it does not. */
function connectFakeClock(zx: Zx, { moniker, manifest, uses, namespace }: LaunchInfo): SyncProxyOf<FakeClock> {
  const path = pathOf(uses, "protocol", NAME);
  if (path === undefined) {
    const remedy = remedyFor(uses, "protocol", NAME, "use");
    throw new UserError(`it asks for fake time, but ${moniker} (${manifest}) does not use "${NAME}"; ${remedy}`);
  }
  const { client, server } = createEnds(zx, FakeClock);
  // The namespace is only borrowed: the program binds it next.
  const root = bind(Directory, zx.caller.wrap(namespace) as Channel);
  root.open({ path, flags: Flags.PROTOCOL_SERVICE, options: {}, object: server });
  unbind(root);

  const clock = bindSync(FakeClock, client);
  try {
    clock.get();
  } catch (error) {
    if (!(error instanceof ZxError)) throw error;
    throw new UserError(`it asks for fake time, but cannot reach a fake clock: ${error.message}`);
  }
  return clock;
}
