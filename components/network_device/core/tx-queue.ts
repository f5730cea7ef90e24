import { type ProxyOf, Status } from "realm-runner";
import { InfoType, RxFlags, SessionFlags } from "realm-runner/fidl/fuchsia.hardware.network";
import {
  type BufferRegion,
  MAX_TX_BUFFERS,
  type NetworkDeviceImpl,
  type TxBuffer,
  type TxResult,
} from "realm-runner/fidl/fuchsia.hardware.network.driver";
import type { Extent, FrameHeader } from "../descriptors.ts";
import { inBatches, joined } from "./batches.ts";
import type { Core } from "./core.ts";
import { InFlightBuffers } from "./in-flight-buffers.ts";
import type { Session } from "./session.ts";
import { BadDescriptor } from "./session-memory.ts";
import type { Sessions } from "./sessions.ts";

const NO_INFO = { noInfo: { nothing: 0 } };

/** Passes frames from the sessions' tx FIFOs to the driver, and returns their results. */
export class TxQueue {
  readonly inFlight: InFlightBuffers<{ readonly session: Session; readonly index: number }>;
  readonly #core: Core;
  readonly #driver: ProxyOf<NetworkDeviceImpl>;
  readonly #sessions: Sessions;
  #lastServed: Session | undefined;

  constructor(core: Core, driver: ProxyOf<NetworkDeviceImpl>, sessions: Sessions) {
    this.inFlight = new InFlightBuffers(core, "Tx", core.limits.txDepth);
    this.#core = core;
    this.#driver = driver;
    this.#sessions = sessions;
  }

  /** Gives the driver as many frames as it has room for. The rest stay on their FIFOs. */
  refill(): void {
    const sessions = [...this.#sessions.all];
    const listeners = sessions.filter((session) => session.has(SessionFlags.LISTEN_TX));
    // They take turns to be first, so that a busy one starves no other.
    const first = this.#lastServed ? sessions.indexOf(this.#lastServed) + 1 : 0;
    const buffers: TxBuffer[] = [];
    for (const session of [...sessions.slice(first), ...sessions.slice(0, first)]) {
      if (this.inFlight.room === 0) break;
      if (!session.hasPorts || !session.tx.isFlushed) continue;
      try {
        for (const index of session.tx.read(this.inFlight.room)) {
          this.#lastServed = session;
          const buffer = this.#take(session, index, listeners);
          if (buffer) buffers.push(buffer);
          else session.returnTx(index, Status.UNAVAILABLE);
        }
        if (this.inFlight.room > 0) session.tx.awaitReadable();
      } catch (error) {
        session.endFor(error);
      }
    }
    inBatches(buffers, MAX_TX_BUFFERS, (batch) => this.#driver.queueTx({ buffers: batch }));
  }

  complete(results: readonly TxResult[]): void {
    for (const { id, status } of results) {
      const entry = this.inFlight.take(id);
      entry?.session.returnTx(entry.index, status);
    }
    this.inFlight.endCall(results.length);
  }

  /** The driver has gone. */
  abandon(): void {
    for (const { session, index } of this.inFlight.takeAll()) session.returnTx(index, Status.UNAVAILABLE);
  }

  /** Undefined for a port that the session does not have. Throws `BadDescriptor`. */
  #take(session: Session, index: number, listeners: readonly Session[]): TxBuffer | undefined {
    const header = session.memory.txHeader(index);
    const { base, frameType, flags } = header;
    const port = session.attachedPort(header);
    if (!port) return undefined;
    if (!port.txTypes.includes(frameType)) {
      throw new BadDescriptor(index, `has frame type ${frameType}, which is not in the tx_types of port ${base}`);
    }
    const chain = session.memory.txChain(index);
    const { txHeadLength, txTailLength } = this.#core.limits;
    const data = chain.map(({ offset, head, length }, place): BufferRegion => {
      const before = place === 0 ? txHeadLength : 0;
      const after = place === chain.length - 1 ? txTailLength : 0;
      return { vmo: session.vmoId, offset: BigInt(offset + head - before), length: BigInt(before + length + after) };
    });
    port.counters.txFrames++;
    for (const { length } of chain) port.counters.txBytes += length;
    if (listeners.length > 0) echo(header, session.memory.data, chain, listeners);
    return {
      id: this.inFlight.add({ session, index }),
      data,
      meta: { port: base, info: NO_INFO, infoType: InfoType.NO_INFO, flags, frameType },
      headLength: txHeadLength,
      tailLength: txTailLength,
    };
  }
}

function echo(header: FrameHeader, memory: Uint8Array, chain: readonly Extent[], listeners: readonly Session[]): void {
  const frame = joined(chain.map(({ offset, head, length }) => memory.subarray(offset + head, offset + head + length)));
  const echoed = { ...header, flags: RxFlags.RX_ECHOED_TX };
  for (const listener of listeners) if (listener.isSubscribed(header)) listener.copyIn(echoed, frame);
}
