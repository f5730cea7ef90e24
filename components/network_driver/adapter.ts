import { type ProxyOf, Status, type Zx } from "realm-runner";
import { type PortStatus, StatusFlags } from "realm-runner/fidl/fuchsia.hardware.network";
import type { NetworkDeviceIfc } from "realm-runner/fidl/fuchsia.hardware.network.driver";
import { Cable } from "./cable.ts";
import type { Capture } from "./capture.ts";
import type { FrameCounts, LinkConfig } from "./link-config.ts";
import { AdapterPort } from "./port.ts";
import type { Receiver } from "./receiver.ts";

/** The connection to a core that has called `Init`. */
export interface BoundCore {
  readonly ifc: ProxyOf<NetworkDeviceIfc>;
  readonly receiver: Receiver;
}

/** The simulated hardware: two ports and the cable between them. It keeps its state as cores come and go. */
export class Adapter {
  readonly counts: FrameCounts = { delivered: 0, refused: 0, lost: 0, filtered: 0, dropped: 0 };
  readonly ports: readonly AdapterPort[];
  core: BoundCore | undefined;
  readonly #cable: Cable;
  #isUp = true;

  constructor(zx: Zx, link: LinkConfig, capture: Capture | undefined) {
    this.#cable = new Cable(zx, link, this.counts, {
      arrive: (port, frame) => {
        capture?.record(frame);
        this.receive(port, frame);
      },
      flush: () => this.core?.receiver.flush(),
    });
    // The core cannot reclaim an ended session's rx space while the device runs, so an idle port returns it unasked.
    const owner = { status: () => this.#status(), onIdle: () => this.core?.receiver.returnSpace() };
    this.ports = [0, 1].map((id) => new AdapterPort(zx, id, owner));
  }

  get link(): LinkConfig {
    return this.#cable.link;
  }

  /** Gives the frame's status for `CompleteTx`. */
  transmit(port: number, frame: Uint8Array): number {
    if (!this.#isOnline() || !this.ports[port]) return Status.UNAVAILABLE;
    if (frame.length > this.link.mtu) return Status.OUT_OF_RANGE;
    if (this.#cable.isFull) return Status.NO_RESOURCES;
    this.#cable.carry(1 - port, frame);
    return Status.OK;
  }

  receive(port: number, frame: Uint8Array): void {
    if (this.ports[port]?.mac.accepts(frame)) this.core?.receiver.receive(port, frame);
    else this.counts.filtered++;
  }

  /** Loses every frame that is on its way. */
  powerDown(): void {
    this.#cable.cut();
    this.core?.receiver.discard();
  }

  configure(link: LinkConfig): void {
    this.#cable.link = link;
    this.#onChange();
  }

  setLink(isUp: boolean): void {
    this.#isUp = isUp;
    this.#onChange();
  }

  /** Returns the status of the core's `AddPort`, or `OK`. */
  async setPlugged(port: AdapterPort, isPlugged: boolean): Promise<number> {
    port.isPlugged = isPlugged;
    if (!isPlugged) this.core?.receiver.discard(port.id);
    this.#onChange();
    return this.core ? port.syncWithCore(this.core.ifc) : Status.OK;
  }

  #isOnline(): boolean {
    return this.#isUp && this.ports.every(({ isPlugged }) => isPlugged);
  }

  #status(): PortStatus {
    return { flags: this.#isOnline() ? StatusFlags.ONLINE : 0, mtu: this.link.mtu };
  }

  #onChange(): void {
    if (!this.#isOnline()) this.#cable.cut();
    for (const { id } of this.ports) this.core?.ifc.portStatusChanged({ id, newStatus: this.#status() });
  }
}
