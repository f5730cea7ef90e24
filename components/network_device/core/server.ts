import { type Context, component, type ProxyOf, refuse, Status, ZxError } from "realm-runner";
import { Device } from "realm-runner/fidl/fuchsia.hardware.network";
import { NetworkDeviceImpl, Service } from "realm-runner/fidl/fuchsia.hardware.network.driver";
import { NetworkDevice } from "./device.ts";

export default component((ctx) => {
  let outcome: Promise<NetworkDevice | ZxError> | undefined = bringUp();
  let device: NetworkDevice | undefined;

  /** Once a driver has gone, the next client's connection brings it up again. Any other failure to come up is final. */
  async function bringUp(): Promise<NetworkDevice | ZxError> {
    try {
      device = await NetworkDevice.bringUp(ctx, await connectDriver(ctx), () => {
        outcome = undefined;
      });
      return device;
    } catch (error) {
      if (!(error instanceof ZxError)) throw error;
      ctx.log.error(`the device did not come up: ${error.message}`);
      if (error.status === Status.PEER_CLOSED) outcome = undefined;
      return error;
    }
  }

  ctx.accept(Device, async (server) => {
    outcome ??= bringUp();
    const result = await outcome;
    if (result instanceof ZxError) refuse(server, result.status, `the device did not come up: ${result.detail}`);
    else result.serve(server);
  });
  ctx.onStop(() => device?.shutDown());
});

async function connectDriver(ctx: Context): Promise<ProxyOf<NetworkDeviceImpl>> {
  if (!ctx.args.includes("--service")) return ctx.connect(NetworkDeviceImpl);
  for await (const { type, name } of ctx.watchInstances(Service)) {
    if (type === "existing" || type === "added")
      return ctx.connectService(Service, { instance: name }).networkDeviceImpl();
  }
  throw new ZxError(Status.PEER_CLOSED, "the driver's service closed before it had an instance");
}
