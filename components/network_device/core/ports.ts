import { bind, type ClientEnd, close, onClosed, type ServerEnd, Status, ZxError } from "realm-runner";
import { MAX_PORTS, type PortId, type PortStatus, type PortWatcher } from "realm-runner/fidl/fuchsia.hardware.network";
import { NetworkPort } from "realm-runner/fidl/fuchsia.hardware.network.driver";
import type { Core } from "./core.ts";
import { DevicePort, describePort } from "./port.ts";
import { PortWatcherServer } from "./port-watcher.ts";

/** Changes to a port that the driver reports while its `AddPort` is still in progress. */
interface PendingPort {
  status?: PortStatus;
  isRemoved?: boolean;
}

/** A device's ports, by base id. */
export class Ports {
  readonly #core: Core;
  readonly #onRemoved: (port: DevicePort) => void;
  readonly #ports: (DevicePort | undefined)[] = new Array(MAX_PORTS).fill(undefined);
  readonly #salts = new Uint8Array(MAX_PORTS);
  readonly #pending = new Map<number, PendingPort>();
  readonly #watchers = new Set<PortWatcherServer>();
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
      if (this.#ports[base] || this.#pending.has(base)) throw new ZxError(Status.ALREADY_EXISTS, "the id is in use");
      const pending: PendingPort = {};
      this.#pending.set(base, pending);
      const description = await describePort(driver).finally(() => this.#pending.delete(base));
      if (!this.#isOpen) description.mac?.close("the port was refused");
      this.#requireOpen();

      const id = { base, salt: ((this.#salts[base] ?? 0) + 1) % 256 };
      const port = new DevicePort(this.#core, id, driver, {
        ...description,
        status: pending.status ?? description.status,
      });
      this.#salts[base] = id.salt;
      this.#ports[base] = port;
      for (const watcherServer of this.#watchers) watcherServer.push({ added: id });
      onClosed(driver, () => this.#ports[base] === port && this.remove(base));
      if (pending.isRemoved) this.remove(base);
      return Status.OK;
    } catch (error) {
      if (!(error instanceof ZxError)) throw error;
      close(driver);
      this.#core.log.warn(`refused port ${base}: ${error.message}`);
      return error.status;
    }
  }

  remove(base: number, reason = `port ${base} was removed`): void {
    const pending = this.#pending.get(base);
    if (pending) pending.isRemoved = true;
    const port = this.#ports[base];
    if (!port) return;
    this.#ports[base] = undefined;
    for (const watcherServer of this.#watchers) watcherServer.push({ removed: port.id });
    this.#onRemoved(port);
    port.destroy(reason);
  }

  setStatus(base: number, status: PortStatus): void {
    const pending = this.#pending.get(base);
    if (pending) pending.status = status;
    this.#ports[base]?.setStatus(status);
  }

  watch(server: ServerEnd<PortWatcher>): void {
    const watcherServer = new PortWatcherServer(
      server,
      this.#ports.flatMap((port) => port?.id ?? []),
    );
    this.#watchers.add(watcherServer);
    onClosed(watcherServer.connection, () => this.#watchers.delete(watcherServer));
  }

  refuseMore(): void {
    this.#isOpen = false;
  }

  /** Removes every port, and closes the watchers. */
  close(reason: string): void {
    this.refuseMore();
    for (const watcherServer of this.#watchers) close(watcherServer.connection, undefined, reason);
    for (let base = 0; base < MAX_PORTS; base++) this.remove(base, reason);
  }

  #requireOpen(): void {
    if (!this.#isOpen) throw new ZxError(Status.BAD_STATE, "the device is shutting down");
  }
}
