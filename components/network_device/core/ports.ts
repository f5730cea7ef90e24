import { bind, type ClientEnd, close, onClosed, type ServerEnd, Status, ZxError } from "realm-runner";
import { MAX_PORTS, type PortId, type PortStatus, type PortWatcher } from "realm-runner/fidl/fuchsia.hardware.network";
import { NetworkPort } from "realm-runner/fidl/fuchsia.hardware.network.driver";
import type { Core } from "./core.ts";
import { askAbout, DevicePort } from "./port.ts";
import { PortFeed } from "./port-watcher.ts";

/** What the driver says of a port while the core is still asking about it, on another channel. */
interface Arrival {
  status?: PortStatus;
  isRemoved?: boolean;
}

/** A device's ports, by base id. */
export class Ports {
  readonly #core: Core;
  readonly #onRemoved: (port: DevicePort) => void;
  readonly #ports: (DevicePort | undefined)[] = new Array(MAX_PORTS).fill(undefined);
  readonly #salts = new Uint8Array(MAX_PORTS);
  readonly #arriving = new Map<number, Arrival>();
  readonly #feeds = new Set<PortFeed>();
  #isOpen = true;

  constructor(core: Core, onRemoved: (port: DevicePort) => void) {
    this.#core = core;
    this.#onRemoved = onRemoved;
  }

  at(base: number): DevicePort | undefined {
    return this.#ports[base];
  }

  find({ base, salt }: PortId): DevicePort | undefined {
    const port = this.#ports[base];
    return port?.id.salt === salt ? port : undefined;
  }

  /** Gives the status for `AddPort`. */
  async add(base: number, end: ClientEnd<NetworkPort>): Promise<number> {
    const driver = bind(NetworkPort, end);
    try {
      this.#requireOpen();
      if (base >= MAX_PORTS) throw new ZxError(Status.INVALID_ARGS, `an id is under ${MAX_PORTS}`);
      if (this.#ports[base] || this.#arriving.has(base)) throw new ZxError(Status.ALREADY_EXISTS, "the id is in use");
      const arrival: Arrival = {};
      this.#arriving.set(base, arrival);
      const facts = await askAbout(driver).finally(() => this.#arriving.delete(base));
      if (!this.#isOpen) facts.mac?.close("the port was refused");
      this.#requireOpen();

      const id = { base, salt: ((this.#salts[base] ?? 0) + 1) % 256 };
      const port = new DevicePort(this.#core, id, driver, { ...facts, status: arrival.status ?? facts.status });
      this.#salts[base] = id.salt;
      this.#ports[base] = port;
      for (const feed of this.#feeds) feed.push({ added: id });
      onClosed(driver, () => this.#ports[base] === port && this.remove(base));
      if (arrival.isRemoved) this.remove(base);
      return Status.OK;
    } catch (error) {
      if (!(error instanceof ZxError)) throw error;
      close(driver);
      this.#core.log.warn(`refused port ${base}: ${error.message}`);
      return error.status;
    }
  }

  remove(base: number, reason = `port ${base} was removed`): void {
    const arrival = this.#arriving.get(base);
    if (arrival) arrival.isRemoved = true;
    const port = this.#ports[base];
    if (!port) return;
    this.#ports[base] = undefined;
    for (const feed of this.#feeds) feed.push({ removed: port.id });
    this.#onRemoved(port);
    port.destroy(reason);
  }

  setStatus(base: number, status: PortStatus): void {
    const arrival = this.#arriving.get(base);
    if (arrival) arrival.status = status;
    this.#ports[base]?.setStatus(status);
  }

  watch(server: ServerEnd<PortWatcher>): void {
    const feed = new PortFeed(
      server,
      this.#ports.flatMap((port) => port?.id ?? []),
    );
    this.#feeds.add(feed);
    onClosed(feed.connection, () => this.#feeds.delete(feed));
  }

  refuseMore(): void {
    this.#isOpen = false;
  }

  /** Removes every port, and closes the watchers. */
  close(reason: string): void {
    this.refuseMore();
    for (const feed of this.#feeds) close(feed.connection, undefined, reason);
    for (let base = 0; base < MAX_PORTS; base++) this.remove(base, reason);
  }

  #requireOpen(): void {
    if (!this.#isOpen) throw new ZxError(Status.BAD_STATE, "the device is shutting down");
  }
}
