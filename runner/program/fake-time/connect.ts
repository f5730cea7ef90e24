import { Directory, Flags } from "../../../generated/fidl/fuchsia.io.ts";
import { FakeClock } from "../../../generated/fidl/fuchsia.testing.ts";
import { bind, bindSync, createEnds, type SyncProxyOf, unbind } from "../../fidl/bindings/index.ts";
import { type Channel, type Zx, ZxError } from "../../kernel/index.ts";
import { UserError } from "../../source/index.ts";
import { type LaunchInfo, pathOf, remedyFor } from "../context/launch-info.ts";

const NAME = "fuchsia.testing.FakeClock";

/** Blocks until the `FakeClock` in a program's namespace has answered. Throws `UserError` if it does not. */
export function connectFakeClock(zx: Zx, { moniker, manifest, uses, namespace }: LaunchInfo): SyncProxyOf<FakeClock> {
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
