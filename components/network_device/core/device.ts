import {
  close,
  createEnds,
  fail,
  type Handlers,
  type Logger,
  onClosed,
  type ProxyOf,
  refuse,
  type ServerEnd,
  Status,
  serve,
  statusName,
  type Zx,
  ZxError,
} from "realm-runner";
import { Device } from "realm-runner/fidl/fuchsia.hardware.network";
import { NetworkDeviceIfc, type NetworkDeviceImpl } from "realm-runner/fidl/fuchsia.hardware.network.driver";
import { Connections } from "./connections.ts";
import { type Core, replyOf } from "./core.ts";
import { RxLeases } from "./leases.ts";
import { deviceInfoOf, type Limits, limitsOf } from "./limits.ts";
import { Ports } from "./ports.ts";
import { RxQueue } from "./rx-queue.ts";
import { Sessions } from "./sessions.ts";
import { TxQueue } from "./tx-queue.ts";

type Host = Pick<Core, "zx" | "log">;

/** The core of one driver's device. Handlers only record what has happened, and `#advance` acts on it. */
export class NetworkDevice implements Core {
  readonly zx: Zx;
  readonly log: Logger;
  readonly limits: Limits;
  readonly #driver: ProxyOf<NetworkDeviceImpl>;
  readonly #ports: Ports;
  readonly #sessions: Sessions;
  readonly #rx: RxQueue;
  readonly #tx: TxQueue;
  readonly #leases: RxLeases;
  readonly #connections = new Connections();
  readonly #notSimulated = new Set<string>();
  #state: "stopped" | "starting" | "started" | "stopping" | "gone" = "stopped";
  #isAwake = false;
  /** Set by `shutDown`, and called when the driver is stopped and has released every session's VMO. */
  #onDrained: (() => void) | undefined;

  /** Takes ownership of `driver`. Throws `ZxError`. `onGone` is called if the driver goes away later. */
  static async bringUp(host: Host, driver: ProxyOf<NetworkDeviceImpl>, onGone: () => void): Promise<NetworkDevice> {
    let device: NetworkDevice | undefined;
    try {
      device = new NetworkDevice(host, driver, limitsOf((await driver.getInfo()).info));
      await device.#init(onGone);
      return device;
    } catch (error) {
      if (device) device.#close("the device did not come up");
      close(driver);
      throw error;
    }
  }

  private constructor({ zx, log }: Host, driver: ProxyOf<NetworkDeviceImpl>, limits: Limits) {
    this.zx = zx;
    this.log = log;
    this.limits = limits;
    this.#driver = driver;
    this.#ports = new Ports(this, (port) => {
      for (const session of this.#sessions.all) session.forget(port);
      this.wake();
    });
    this.#sessions = new Sessions(this, driver, this.#ports);
    this.#rx = new RxQueue(this, driver, this.#sessions, this.#ports);
    this.#tx = new TxQueue(this, driver, this.#sessions);
    this.#leases = new RxLeases(this, this.#sessions);
  }

  serve(server: ServerEnd<Device>): void {
    if (this.#state === "gone") return refuse(server, Status.PEER_CLOSED, "the device has gone");
    const connection = serve(Device, server, {
      getInfo: () => ({ info: deviceInfoOf(this.limits) }),
      openSession: ({ sessionName, sessionInfo }) => this.#sessions.open(sessionName, sessionInfo),
      getPort: ({ id, port }) => {
        const found = this.#ports.find(id);
        if (found) found.serve(port);
        else refuse(port, Status.NOT_FOUND, `there is no port ${id.base} with the salt ${id.salt}`);
      },
      getPortWatcher: ({ watcher }) => this.#ports.watch(watcher),
      clone: ({ device }) => this.serve(device),
    });
    this.#connections.add(connection);
  }

  wake(): void {
    if (this.#isAwake) return;
    this.#isAwake = true;
    queueMicrotask(() => {
      this.#isAwake = false;
      this.#advance();
    });
  }

  notSimulated(method: string): number {
    if (!this.#notSimulated.has(method))
      this.log.warn(`realm-runner does not simulate ${method}, which is from a later revision of the network device`);
    this.#notSimulated.add(method);
    return Status.NOT_SUPPORTED;
  }

  describe(): string[] {
    const [rx, tx] = [this.#rx.inFlight, this.#tx.inFlight].map(({ size, depth }) => `${size} of ${depth}`);
    const sessions = [...this.#sessions.all].map((session) => session.describe());
    return [`device ${this.#state}: the driver has ${rx} rx buffers and ${tx} tx buffers`, ...sessions];
  }

  /** Ends the sessions, stops the driver, and removes the ports. */
  async shutDown(): Promise<void> {
    this.#ports.refuseMore();
    this.#sessions.refuseMore();
    this.#sessions.endAll("the device is shutting down");
    await new Promise<void>((resolve) => {
      this.#onDrained = resolve;
      this.wake();
    });
    this.#close("the device has shut down");
  }

  async #init(onGone: () => void): Promise<void> {
    const { client, server } = createEnds(this.zx, NetworkDeviceIfc);
    const ifc = serve(NetworkDeviceIfc, server, this.#ifcHandlers());
    this.#connections.add(ifc);
    const { s } = await this.#driver.init({ iface: client });
    if (s !== Status.OK) throw new ZxError(s, "the driver's Init failed");
    const onLost = ({ message }: ZxError): void => {
      if (this.#state === "gone") return;
      this.log.error(`the driver has gone: ${message}`);
      this.#close(`the driver has gone: ${message}`);
      onGone();
    };
    onClosed(this.#driver, onLost);
    onClosed(ifc, onLost);
  }

  #ifcHandlers(): Handlers<NetworkDeviceIfc> {
    return {
      portStatusChanged: ({ id, newStatus }) => this.#ports.setStatus(id, newStatus),
      addPort: async ({ id, port }) => ({ status: await this.#ports.add(id, port) }),
      removePort: ({ id }) => this.#ports.remove(id),
      completeRx: ({ rx }) => {
        this.#rx.complete(rx);
        this.#leases.onCompleted(this.#rx.completed);
        this.wake();
      },
      completeTx: ({ tx }) => {
        this.#tx.complete(tx);
        this.wake();
      },
      delegateRxLease: ({ delegated }) => this.#leases.accept(delegated),
      updateRxBufferParams: () => fail(this.notSimulated("NetworkDeviceIfc.UpdateRxBufferParams")),
      requestRxSpace: () => void this.notSimulated("NetworkDeviceIfc.RequestRxSpace"),
    };
  }

  #advance(): void {
    const sessions = this.#sessions;
    for (const session of sessions.all) {
      session.flush();
      session.collectSpace();
    }
    sessions.chooseSupplier();
    const isWanted = sessions.supplier?.hasPorts ?? false;
    if (this.#state === "stopped" && isWanted) void this.#start();
    else if (this.#state === "started" && !isWanted) void this.#stop();
    else if (this.#state === "started") {
      this.#rx.refill();
      this.#tx.refill();
      for (const session of sessions.all) session.flush();
    }
    sessions.reap();
    if (sessions.areGone && (this.#state === "stopped" || this.#state === "gone")) this.#onDrained?.();
  }

  async #start(): Promise<void> {
    this.#state = "starting";
    const reply = await replyOf(this.#driver.start());
    if (!reply || this.#state !== "starting") return;
    this.#state = reply.s === Status.OK ? "started" : "stopped";
    if (reply.s !== Status.OK) {
      const reason = `the driver's Start failed with ${statusName(reply.s)}`;
      this.log.error(reason);
      this.#sessions.endAll(reason);
    }
    this.wake();
  }

  async #stop(): Promise<void> {
    this.#state = "stopping";
    await replyOf(this.#driver.stop());
    if (this.#state === "stopping") this.#state = "stopped";
    this.wake();
  }

  /** Closes every connection, without waiting for the driver to stop. */
  #close(reason: string): void {
    this.#state = "gone";
    this.#sessions.refuseMore();
    this.#ports.close(reason);
    this.#sessions.endAll(reason);
    this.#connections.closeAll(reason);
    this.#leases.drop();
    this.#rx.abandon();
    this.#tx.abandon();
    close(this.#driver);
    this.wake();
  }
}
