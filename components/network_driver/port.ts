import { createEnds, onClosed, type ProxyOf, Status, serve, type Zx, ZxError } from "realm-runner";
import { FRAME_FEATURES_RAW, FrameType, PortClass, type PortStatus } from "realm-runner/fidl/fuchsia.hardware.network";
import { MacAddr, type NetworkDeviceIfc, NetworkPort } from "realm-runner/fidl/fuchsia.hardware.network.driver";
import { Mac } from "./mac.ts";

const INFO = {
  portClass: PortClass.VIRTUAL,
  rxTypes: [FrameType.ETHERNET],
  txTypes: [{ type: FrameType.ETHERNET, features: FRAME_FEATURES_RAW, supportedFlags: 0 }],
};

export interface PortOwner {
  status(): PortStatus;
  /** The port's last session has left it. */
  onIdle(): void;
}

/** One end of the cable. */
export class AdapterPort {
  readonly id: number;
  readonly mac: Mac;
  isPlugged = true;
  readonly #zx: Zx;
  readonly #owner: PortOwner;
  /** Set while a core has the port. `removed` resolves when that core calls `Removed` or disconnects. */
  #added: { readonly ifc: ProxyOf<NetworkDeviceIfc>; readonly removed: Promise<void> } | undefined;
  #changes: Promise<unknown> = Promise.resolve();

  constructor(zx: Zx, id: number, owner: PortOwner) {
    this.id = id;
    this.mac = new Mac(id);
    this.#zx = zx;
    this.#owner = owner;
  }

  /** Calls `AddPort` or `RemovePort` to match `isPlugged`. Calls are queued: an id is in use until `Removed`. */
  syncWithCore(ifc: ProxyOf<NetworkDeviceIfc>): Promise<number> {
    const { isPlugged } = this;
    const status = this.#changes
      .then(() => (isPlugged ? this.#add(ifc) : this.#remove(ifc)))
      .catch((error: unknown) => (error instanceof ZxError ? error.status : Promise.reject(error)));
    this.#changes = status;
    return status;
  }

  async #add(ifc: ProxyOf<NetworkDeviceIfc>): Promise<number> {
    if (this.#added?.ifc === ifc) return Status.OK;
    const { client, server } = createEnds(this.#zx, NetworkPort);
    const removed = new Promise<void>((resolve) => {
      const connection = serve(NetworkPort, server, {
        getInfo: () => ({ info: INFO }),
        getStatus: () => ({ status: this.#owner.status() }),
        getMac: () => {
          const mac = createEnds(this.#zx, MacAddr);
          serve(MacAddr, mac.server, this.mac.handlers());
          return { macIfc: mac.client };
        },
        setActive: ({ active }) => active || this.#owner.onIdle(),
        removed: () => {
          this.#owner.onIdle();
          resolve();
        },
      });
      onClosed(connection, () => resolve());
    });
    const { status } = await ifc.addPort({ id: this.id, port: client });
    if (status === Status.OK) this.#added = { ifc, removed };
    return status;
  }

  async #remove(ifc: ProxyOf<NetworkDeviceIfc>): Promise<number> {
    if (this.#added?.ifc !== ifc) return Status.OK;
    ifc.removePort({ id: this.id });
    await this.#added.removed;
    this.#added = undefined;
    return Status.OK;
  }
}
