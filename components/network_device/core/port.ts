import {
  bind,
  close,
  type Event,
  onClosed,
  type ProxyOf,
  refuse,
  type ServerEnd,
  Status,
  serve,
  ZxError,
} from "realm-runner";
import {
  Diagnostics,
  Port,
  type PortBaseInfo,
  type PortId,
  type PortStatus,
} from "realm-runner/fidl/fuchsia.hardware.network";
import { MacAddr, type NetworkPort } from "realm-runner/fidl/fuchsia.hardware.network.driver";
import { Connections } from "./connections.ts";
import type { Core } from "./core.ts";
import { MacFilter } from "./mac.ts";
import { StatusWatcherServer } from "./status-watcher.ts";

export interface PortDescription {
  readonly mac: MacFilter | undefined;
  readonly info: PortBaseInfo;
  readonly status: PortStatus;
}

/** Asks the driver about a port that it wants to add. Throws `ZxError`. */
export async function describePort(driver: ProxyOf<NetworkPort>): Promise<PortDescription> {
  const { macIfc } = await driver.getMac();
  const mac = macIfc ? await MacFilter.open(bind(MacAddr, macIfc)) : undefined;
  try {
    const { info } = await driver.getInfo();
    if (info.portClass === undefined) throw new ZxError(Status.INVALID_ARGS, "its info has no port_class");
    return { mac, info, status: (await driver.getStatus()).status };
  } catch (error) {
    mac?.close("the port was refused");
    throw error;
  }
}

/** A port, from `AddPort` until it is removed. */
export class DevicePort {
  readonly id: PortId;
  readonly rxTypes: readonly number[];
  readonly txTypes: readonly number[];
  readonly counters = { rxFrames: 0, rxBytes: 0, txFrames: 0, txBytes: 0 };
  readonly #core: Core;
  readonly #driver: ProxyOf<NetworkPort>;
  readonly #info: PortBaseInfo;
  readonly #mac: MacFilter | undefined;
  readonly #identity: Event;
  readonly #connections = new Connections();
  readonly #watchers = new Set<StatusWatcherServer>();
  #status: PortStatus;
  #attachments = 0;
  /** Whether the driver's `NetworkPort` channel is still open. */
  #isLive = true;

  constructor(core: Core, id: PortId, driver: ProxyOf<NetworkPort>, { mac, info, status }: PortDescription) {
    this.id = id;
    this.rxTypes = info.rxTypes ?? [];
    this.txTypes = info.txTypes?.map(({ type }) => type) ?? [];
    this.#core = core;
    this.#driver = driver;
    this.#info = info;
    this.#mac = mac;
    this.#identity = core.zx.createEvent();
    this.#status = status;
    onClosed(driver, () => {
      this.#isLive = false;
    });
  }

  setStatus(status: PortStatus): void {
    this.#status = status;
    for (const watcherServer of this.#watchers) watcherServer.push(status);
  }

  onAttached(): void {
    if (++this.#attachments === 1 && this.#isLive) this.#driver.setActive({ active: true });
  }

  onDetached(): void {
    if (--this.#attachments === 0 && this.#isLive) this.#driver.setActive({ active: false });
  }

  serve(server: ServerEnd<Port>): void {
    const { counters } = this;
    const connection = serve(Port, server, {
      getInfo: () => ({ info: { id: this.id, baseInfo: this.#info } }),
      getStatus: () => ({ status: this.#status }),
      getStatusWatcher: ({ watcher, buffer }) => {
        const watcherServer = new StatusWatcherServer(watcher, this.#status, buffer);
        this.#watchers.add(watcherServer);
        onClosed(watcherServer.connection, () => this.#watchers.delete(watcherServer));
      },
      getMac: ({ mac }) =>
        this.#mac ? this.#mac.serve(mac) : refuse(mac, Status.NOT_SUPPORTED, `port ${this.id.base} has no MAC address`),
      getDevice: ({ device }) => this.#core.serve(device),
      clone: ({ port }) => this.serve(port),
      getCounters: () => ({
        rxFrames: BigInt(counters.rxFrames),
        rxBytes: BigInt(counters.rxBytes),
        txFrames: BigInt(counters.txFrames),
        txBytes: BigInt(counters.txBytes),
      }),
      getDiagnostics: ({ diagnostics }) => this.#serveDiagnostics(diagnostics),
      getIdentity: () => ({ event: this.#identity.duplicate() }),
    });
    this.#connections.add(connection);
  }

  /** The caller has already detached it from every session. */
  destroy(reason: string): void {
    this.#connections.closeAll(reason);
    for (const watcherServer of this.#watchers) watcherServer.close(reason);
    this.#mac?.close(reason);
    this.#identity.close();
    if (this.#isLive) this.#driver.removed();
    close(this.#driver);
  }

  #serveDiagnostics(server: ServerEnd<Diagnostics>): void {
    const logDebugInfoToSyslog = (): void => {
      for (const line of this.#core.describe()) this.#core.log.info(line);
    };
    this.#connections.add(serve(Diagnostics, server, { logDebugInfoToSyslog }));
  }
}
