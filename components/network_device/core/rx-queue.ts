import type { ProxyOf } from "realm-runner";
import { RxFlags, SessionFlags } from "realm-runner/fidl/fuchsia.hardware.network";
import {
  type BufferMetadata,
  MAX_RX_SPACE_BUFFERS,
  type NetworkDeviceImpl,
  type RxBuffer,
  type RxSpaceBuffer,
} from "realm-runner/fidl/fuchsia.hardware.network.driver";
import { inBatches, joined } from "./batches.ts";
import type { Core } from "./core.ts";
import { InFlightBuffers } from "./in-flight-buffers.ts";
import type { DevicePort } from "./port.ts";
import type { Ports } from "./ports.ts";
import type { Session } from "./session.ts";
import { fits, type Part, type Space } from "./session-rx.ts";
import type { Sessions } from "./sessions.ts";

interface OwnedPart extends Part {
  readonly session: Session;
}

/** Gives one session's rx space to the driver, and delivers each received frame to every subscribed session. */
export class RxQueue {
  readonly inFlight: InFlightBuffers<{ readonly session: Session; readonly space: Space }>;
  /** How many `RxBuffer`s the driver has completed, which is how it numbers frames. */
  completed = 0;
  readonly #threshold: number;
  readonly #driver: ProxyOf<NetworkDeviceImpl>;
  readonly #sessions: Sessions;
  readonly #ports: Ports;

  constructor(core: Core, driver: ProxyOf<NetworkDeviceImpl>, sessions: Sessions, ports: Ports) {
    this.inFlight = new InFlightBuffers(core, "Rx", core.limits.rxDepth);
    this.#threshold = core.limits.rxThreshold;
    this.#driver = driver;
    this.#sessions = sessions;
    this.#ports = ports;
  }

  /** Tops the driver's space up, if it is low. */
  refill(): void {
    const session = this.#sessions.supplier;
    if (!session?.hasPorts || this.inFlight.size > this.#threshold || this.inFlight.room === 0) return;
    const buffers = session.rx.spare.splice(-this.inFlight.room).map(
      (space): RxSpaceBuffer => ({
        id: this.inFlight.add({ session, space }),
        region: { vmo: session.vmoId, offset: BigInt(space.start), length: BigInt(space.capacity) },
      }),
    );
    inBatches(buffers, MAX_RX_SPACE_BUFFERS, (batch) => this.#driver.queueRxSpace({ buffers: batch }));
    session.collectSpace();
  }

  complete(frames: readonly RxBuffer[]): void {
    const sessions = [...this.#sessions.all];
    for (const session of sessions) session.collectSpace();
    for (const frame of frames) this.#receive(frame, sessions);
    this.inFlight.endCall(frames.length);
  }

  /** The driver has gone. */
  abandon(): void {
    this.inFlight.takeAll();
  }

  #receive({ meta, data }: RxBuffer, sessions: readonly Session[]): void {
    this.completed++;
    const parts: OwnedPart[] = [];
    let total = 0;
    let overruns = false;
    for (const { id, offset, length } of data) {
      const entry = this.inFlight.take(id);
      if (!entry) continue;
      const part = { session: entry.session, space: entry.space, offset, length };
      parts.push(part);
      total += length;
      if (fits(part)) continue;
      overruns = true;
      this.inFlight.noteViolation(id, "with a part that overruns it; offset and length must stay within the region");
    }
    const port = total > 0 && parts.length === data.length ? this.#ports.at(meta.port) : undefined;
    if (port) {
      port.counters.rxFrames++;
      port.counters.rxBytes += total;
      if (!overruns && distribute(this.completed, port, meta, parts, sessions)) return;
    }
    for (const { session, space } of parts) session.rx.spare.push(space);
  }
}

/** Gives a frame to each session that wants it. Returns whether its space went to the client that lent it. */
function distribute(
  frameNumber: number,
  port: DevicePort,
  { frameType, flags }: BufferMetadata,
  parts: readonly OwnedPart[],
  sessions: readonly Session[],
): boolean {
  const header = { frameType, base: port.id.base, salt: port.id.salt, flags };
  const isInvalid = (flags & RxFlags.RX_VALIDATION_ERROR) !== 0;
  let bytes: Uint8Array | undefined;
  let isWithOwner = false;
  for (const session of sessions) {
    if (!session.isSubscribed(header) || (isInvalid && !session.has(SessionFlags.REPORT_INVALID_RX))) continue;
    // After a change of supplier, a frame can lie in the space of two sessions. Then both get copies.
    if (parts.every((part) => part.session === session)) {
      session.rx.deliver(header, parts);
      isWithOwner = true;
    } else {
      bytes ??= joined(parts.map(bytesOf));
      if (!session.copyIn(header, bytes)) continue;
    }
    session.lastRxFrame = frameNumber;
  }
  return isWithOwner;
}

function bytesOf({ session, space, offset, length }: OwnedPart): Uint8Array {
  return session.memory.data.subarray(space.start + offset, space.start + offset + length);
}
