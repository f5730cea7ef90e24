import { component, type Failure, fail, type Handlers, type Logger, Status } from "realm-runner";
import { NetworkDeviceImpl } from "realm-runner/fidl/fuchsia.hardware.network.driver";
import { NetworkControl } from "realm-runner/fidl/realmrunner.network";
import { Adapter } from "./adapter.ts";
import { Capture } from "./capture.ts";
import { deviceImpl } from "./device-impl.ts";
import { ETHERNET_HEADER, errorIn, type LinkConfig } from "./link-config.ts";

export default component((ctx) => {
  const { latency, loss_ppm, mtu, capture: isCapturing } = ctx.config;
  const link: LinkConfig = { latency: latency as bigint, lossPpm: Number(loss_ppm), mtu: Number(mtu) };
  const error = errorIn(link);
  if (error) {
    ctx.log.error(`bad config: ${error}`);
    return 1;
  }
  const capture = isCapturing ? new Capture(ctx) : undefined;
  const adapter = new Adapter(ctx.zx, link, capture);
  ctx.serve(NetworkDeviceImpl, (connection) => deviceImpl(adapter, connection));
  ctx.serve(NetworkControl, controlHandlers(adapter, ctx.log));
  ctx.onStop(() => capture?.finish());
  return undefined;
});

function controlHandlers(adapter: Adapter, log: Logger): Handlers<NetworkControl> {
  async function setPlugged(id: number, isPlugged: boolean): Promise<Failure<number> | undefined> {
    const port = adapter.ports[id];
    const status = port ? await adapter.setPlugged(port, isPlugged) : Status.NOT_FOUND;
    return status === Status.OK ? undefined : fail(status);
  }

  return {
    plug: ({ port }) => setPlugged(port, true),
    unplug: ({ port }) => setPlugged(port, false),
    setLink: ({ up }) => adapter.setLink(up),

    configure(settings) {
      const link = { ...adapter.link, ...settings };
      const error = errorIn(link);
      if (!error) return adapter.configure(link);
      log.warn(`refused Configure: ${error}`);
      return fail(Status.INVALID_ARGS);
    },

    inject({ port, frame }) {
      if (!adapter.ports[port]) return fail(Status.NOT_FOUND);
      if (frame.length < ETHERNET_HEADER) return fail(Status.INVALID_ARGS);
      if (!adapter.core || !adapter.ports[port].isPlugged) return fail(Status.BAD_STATE);
      adapter.receive(port, frame);
      return adapter.core.receiver.flush();
    },

    delegateLease({ handle }) {
      const { core } = adapter;
      if ("$unknown" in handle) return fail(Status.INVALID_ARGS);
      if (core) return core.ifc.delegateRxLease({ delegated: { handle, holdUntilFrame: core.receiver.completed } });
      (handle.channel ?? handle.eventpair)?.close();
      return fail(Status.BAD_STATE);
    },

    getCounters() {
      const { delivered, refused, lost, filtered, dropped } = adapter.counts;
      return {
        delivered: BigInt(delivered),
        refused: BigInt(refused),
        lost: BigInt(lost),
        filtered: BigInt(filtered),
        dropped: BigInt(dropped),
      };
    },
  };
}
