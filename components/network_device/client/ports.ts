import { bind, createEnds, type ProxyOf, type Zx } from "realm-runner";
import { type Device, MacAddressing, Port, type PortId, PortWatcher } from "realm-runner/fidl/fuchsia.hardware.network";

/** The ports that a device has now, in the order of their base ids. */
export async function listPorts(zx: Zx, device: ProxyOf<Device>): Promise<PortId[]> {
  const { client, server } = createEnds(zx, PortWatcher);
  using watcher = bind(PortWatcher, client);
  device.getPortWatcher({ watcher: server });
  const ports: PortId[] = [];
  for (;;) {
    const { event } = await watcher.watch();
    if (!event.existing) return ports;
    ports.push(event.existing);
  }
}

export function connectPort(zx: Zx, device: ProxyOf<Device>, id: PortId): ProxyOf<Port> {
  const { client, server } = createEnds(zx, Port);
  device.getPort({ id, port: server });
  return bind(Port, client);
}

/** The six bytes of a port's own address. */
export async function macAddressOf(zx: Zx, port: ProxyOf<Port>): Promise<Uint8Array> {
  const { client, server } = createEnds(zx, MacAddressing);
  using mac = bind(MacAddressing, client);
  port.getMac({ mac: server });
  return (await mac.getUnicastAddress()).address.octets;
}
