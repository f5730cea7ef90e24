import { bind, type Connection, close, type Handlers, onClosed, Status, ZxError } from "realm-runner";
import {
  type DeviceImplInfo,
  MAX_BUFFER_PARTS,
  NetworkDeviceIfc,
  type NetworkDeviceImpl,
  type TxBuffer,
} from "realm-runner/fidl/fuchsia.hardware.network.driver";
import type { Adapter, BoundCore } from "./adapter.ts";
import { ETHERNET_HEADER } from "./link-config.ts";
import { Receiver } from "./receiver.ts";

/** Above its threshold there is rx space for a whole batch of tx, so frames seldom wait in the backlog. */
const INFO: DeviceImplInfo = {
  txDepth: 128,
  rxDepth: 256,
  rxThreshold: 128,
  maxBufferParts: MAX_BUFFER_PARTS,
  bufferAlignment: 1,
  minRxBufferLength: 1514,
  minTxBufferLength: ETHERNET_HEADER,
  txHeadLength: 0,
  txTailLength: 0,
};

/** One connection of `NetworkDeviceImpl`. The adapter is driven by one at a time. */
export function deviceImpl(adapter: Adapter, connection: Connection<NetworkDeviceImpl>): Handlers<NetworkDeviceImpl> {
  const vmos = new Map<number, Uint8Array>();
  let core: BoundCore | undefined;
  let isStarted = false;

  onClosed(connection, () => {
    if (!core) return;
    adapter.powerDown();
    adapter.core = undefined;
    close(core.ifc);
  });

  function memoryOf(vmo: number): Uint8Array {
    const memory = vmos.get(vmo);
    if (!memory) throw new ZxError(Status.BAD_STATE, `the core queued a buffer in VMO ${vmo}, which is not prepared`);
    return memory;
  }

  function frameOf({ data }: TxBuffer): Uint8Array {
    const pieces = data.map(({ vmo, offset, length }) => {
      const start = Number(offset);
      return memoryOf(vmo).subarray(start, start + Number(length));
    });
    return (pieces.length === 1 && pieces[0]) || Buffer.concat(pieces);
  }

  return {
    getInfo: () => ({ info: INFO }),

    async init({ iface }) {
      if (adapter.core) {
        iface.close();
        return { s: Status.ALREADY_BOUND };
      }
      const ifc = bind(NetworkDeviceIfc, iface);
      core = { ifc, receiver: new Receiver(ifc, adapter.counts) };
      adapter.core = core;
      const statuses = await Promise.all(adapter.ports.map((port) => port.syncWithCore(ifc)));
      return { s: statuses.find((status) => status !== Status.OK) ?? Status.OK };
    },

    start() {
      isStarted = core !== undefined;
      return { s: isStarted ? Status.OK : Status.BAD_STATE };
    },

    stop() {
      isStarted = false;
      if (core) adapter.powerDown();
      core?.receiver.returnSpace();
    },

    prepareVmo({ id, vmo }) {
      using handle = vmo;
      if (vmos.has(id)) return { s: Status.ALREADY_EXISTS };
      vmos.set(id, handle.map());
      return { s: Status.OK };
    },

    releaseVmo: ({ id }) => void vmos.delete(id),

    queueRxSpace({ buffers }) {
      if (!isStarted) return core?.receiver.returnSpace(buffers);
      core?.receiver.addSpace(
        buffers.map(({ id, region }) => ({
          id,
          memory: memoryOf(region.vmo),
          offset: Number(region.offset),
          length: Number(region.length),
        })),
      );
    },

    queueTx({ buffers }) {
      const tx = buffers.map((buffer) => {
        const status = isStarted ? adapter.transmit(buffer.meta.port, frameOf(buffer)) : Status.UNAVAILABLE;
        if (status !== Status.OK) adapter.counts.refused++;
        return { id: buffer.id, status };
      });
      // Frames first, so that the core sends new rx space ahead of the next batch.
      core?.receiver.flush();
      core?.ifc.completeTx({ tx });
    },
  };
}
