import { type Failure, fail, type ProxyOf, Status, statusName, ZxError } from "realm-runner";
import {
  type Device_OpenSession_Response,
  SessionFlags,
  type SessionInfo,
} from "realm-runner/fidl/fuchsia.hardware.network";
import { MAX_VMOS, type NetworkDeviceImpl } from "realm-runner/fidl/fuchsia.hardware.network.driver";
import { type Core, replyOf } from "./core.ts";
import type { Ports } from "./ports.ts";
import { Session } from "./session.ts";
import { SessionMemory } from "./session-memory.ts";

/** A device's sessions, from the driver's `PrepareVmo` to its `ReleaseVmo`. */
export class Sessions {
  /** Includes those that have ended, while the driver has buffers of theirs. */
  readonly all = new Set<Session>();
  /** The one whose rx space the driver is given. */
  supplier: Session | undefined;
  readonly #core: Core;
  readonly #driver: ProxyOf<NetworkDeviceImpl>;
  readonly #ports: Ports;
  readonly #vmoIds = new Set<number>();
  #isOpen = true;

  constructor(core: Core, driver: ProxyOf<NetworkDeviceImpl>, ports: Ports) {
    this.#core = core;
    this.#driver = driver;
    this.#ports = ports;
  }

  /** Whether the driver has no VMO left. */
  get areGone(): boolean {
    return this.#vmoIds.size === 0;
  }

  async open(name: string, info: SessionInfo): Promise<Device_OpenSession_Response | Failure<number>> {
    try {
      this.#requireOpen();
      const memory = new SessionMemory(info, this.#core.limits);
      const vmoId = await this.#prepareVmo(info);
      const session = new Session(this.#core, this.#ports, { name, flags: info.options ?? 0, vmoId, memory });
      this.all.add(session);
      this.#core.wake();
      return session.clientEnds;
    } catch (error) {
      if (!(error instanceof ZxError)) throw error;
      this.#core.log.warn(`refused session "${name}": ${error.message}`);
      return fail(error.status);
    } finally {
      // A mapping outlives its handle.
      info.descriptors?.close();
      info.data?.close();
    }
  }

  chooseSupplier(): void {
    if (this.supplier?.ending) this.supplier = undefined;
    for (const session of this.all) {
      if (session.has(SessionFlags.PRIMARY) && !session.ending && outranks(session, this.supplier))
        this.supplier = session;
    }
  }

  /** Destroys the sessions that have ended and have all their buffers back. */
  reap(): void {
    for (const session of this.all) {
      if (!session.ending || session.lent > 0) continue;
      this.all.delete(session);
      void this.#releaseVmo(session.vmoId, () => session.destroy());
    }
  }

  endAll(reason: string): void {
    for (const session of this.all) session.end(reason);
  }

  refuseMore(): void {
    this.#isOpen = false;
  }

  async #prepareVmo({ data }: SessionInfo): Promise<number> {
    let id = 0;
    while (this.#vmoIds.has(id)) id++;
    if (id >= MAX_VMOS) throw new ZxError(Status.NO_RESOURCES, `a device has at most ${MAX_VMOS} sessions`);
    this.#vmoIds.add(id);
    const reply = data && (await replyOf(this.#driver.prepareVmo({ id, vmo: data })));
    if (reply?.s !== Status.OK) {
      this.#vmoIds.delete(id);
      this.#core.wake();
      throw new ZxError(Status.INTERNAL, `PrepareVmo failed with ${statusName(reply?.s ?? Status.PEER_CLOSED)}`);
    }
    if (!this.#isOpen) void this.#releaseVmo(id);
    this.#requireOpen();
    return id;
  }

  async #releaseVmo(id: number, then?: () => void): Promise<void> {
    await replyOf(this.#driver.releaseVmo({ id }));
    this.#vmoIds.delete(id);
    then?.();
    this.#core.wake();
  }

  #requireOpen(): void {
    if (!this.#isOpen) throw new ZxError(Status.UNAVAILABLE, "the device is shutting down");
  }
}

function outranks(session: Session, supplier: Session | undefined): boolean {
  if (!supplier) return true;
  if (!session.hasPorts) return false;
  return !supplier.hasPorts || session.memory.descriptors.count > supplier.memory.descriptors.count;
}
