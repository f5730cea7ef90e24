import { Limits, Rights } from "../constants.ts";
import { FifoObject } from "../objects/fifo.ts";
import type { RawHandle } from "../objects/handle-table.ts";
import { IoBufferObject } from "../objects/io-buffer.ts";
import { EventObject, EventPairObject, PeeredObject } from "../objects/object.ts";
import { SocketObject } from "../objects/socket.ts";
import type { ThreadObject } from "../objects/thread.ts";
import { createPages, VmoObject } from "../objects/vmo.ts";
import { Status, ZxError } from "../status.ts";

type Pair = [RawHandle, RawHandle];

/** Events, sockets, fifos, IOBuffers and VMOs. A read or write that should wait returns undefined: that is too common to throw. */
export function dataSyscalls({ core, process: { handles } }: ThreadObject) {
  return {
    cprngDraw(count: number): Uint8Array {
      if (!Number.isInteger(count) || count < 0 || count > Limits.MESSAGE_BYTES) {
        throw new ZxError(Status.INVALID_ARGS, `a draw is of 0 to ${Limits.MESSAGE_BYTES} bytes, not ${count}`);
      }
      return new Uint8Array(count).map(() => core.entropy.below(256));
    },

    eventCreate: (): RawHandle => handles.create(new EventObject(core)),

    eventPairCreate: (): Pair => handles.createPair(PeeredObject.pair(() => new EventPairObject(core))),

    socketCreate: (datagram: boolean): Pair =>
      handles.createPair(PeeredObject.pair(() => new SocketObject(core, datagram))),

    socketWrite: (handle: number, bytes: Uint8Array): number | undefined =>
      handles.get(handle, SocketObject, Rights.WRITE).write(requireBytes(bytes)),

    socketRead: (handle: number, maxBytes: number, peek: boolean): Uint8Array | undefined =>
      handles.get(handle, SocketObject, Rights.READ).read(requireCount(maxBytes), peek),

    socketSetWriteDisabled: (handle: number, disabled: boolean): void =>
      handles.get(handle, SocketObject, Rights.MANAGE_SOCKET).setWriteDisabled(disabled),

    socketSetThreshold: (handle: number, direction: "read" | "write", bytes: number): void =>
      handles.get(handle, SocketObject, Rights.SET_PROPERTY).setThreshold(direction, requireCount(bytes)),

    fifoCreate(count: number, elementSize: number, options: number): Pair {
      const bytes = requireCount(count) * requireCount(elementSize);
      if (bytes === 0 || bytes > Limits.FIFO_BYTES) {
        throw new ZxError(Status.OUT_OF_RANGE, `a fifo holds from 1 to ${Limits.FIFO_BYTES} bytes, not ${bytes}`);
      }
      if (options !== 0) throw new ZxError(Status.INVALID_ARGS, "a fifo takes no options");
      return handles.createPair(PeeredObject.pair(() => new FifoObject(core, count, elementSize)));
    },

    fifoWrite: (handle: number, elementSize: number, bytes: Uint8Array): number | undefined =>
      handles.get(handle, FifoObject, Rights.WRITE).write(elementSize, requireBytes(bytes)),

    fifoRead: (handle: number, elementSize: number, count: number): Uint8Array | undefined =>
      handles.get(handle, FifoObject, Rights.READ).read(elementSize, count),

    iobCreate: (): Pair => handles.createPair(PeeredObject.pair(() => new IoBufferObject(core))),

    iobWrite: (handle: number, region: number, record: Uint8Array): void =>
      handles.get(handle, IoBufferObject, Rights.WRITE).write(region, requireBytes(record)),

    iobRead: (handle: number): Uint8Array | undefined => handles.get(handle, IoBufferObject, Rights.READ).read(),

    vmoCreate: (size: number, resizable: boolean): RawHandle =>
      handles.create(new VmoObject(core, createPages(size, resizable))),

    vmoRead: (handle: number, offset: number, length: number): Uint8Array =>
      handles.get(handle, VmoObject, Rights.READ).read(offset, length),

    vmoWrite: (handle: number, offset: number, bytes: Uint8Array): void =>
      handles.get(handle, VmoObject, Rights.WRITE).write(offset, requireBytes(bytes)),

    /** JavaScript has no read-only memory, so without WRITE the mapping is a copy. */
    vmoMap(handle: number): Uint8Array {
      const { object, rights } = handles.entry(handle, VmoObject, Rights.MAP | Rights.READ);
      return rights & Rights.WRITE ? object.view() : object.read(0, object.size);
    },

    vmoGetSize: (handle: number): number => handles.get(handle, VmoObject).size,

    vmoSetSize: (handle: number, size: number): void => handles.get(handle, VmoObject, Rights.WRITE).resize(size),

    vmoGetContentSize: (handle: number): number => handles.get(handle, VmoObject, Rights.GET_PROPERTY).contentSize,

    vmoSetContentSize: (handle: number, size: number): void =>
      handles.get(handle, VmoObject, Rights.SET_PROPERTY | Rights.WRITE).setContentSize(size),
  };
}

function requireCount(count: number): number {
  if (Number.isSafeInteger(count) && count >= 0) return count;
  throw new ZxError(Status.INVALID_ARGS, `${String(count)} is not a count`);
}

/** Programs are run without being type-checked, and copying text or wider elements as bytes would garble them silently. */
export function requireBytes(bytes: Uint8Array): Uint8Array {
  if (bytes instanceof Uint8Array) return bytes;
  if (Array.isArray(bytes)) return Uint8Array.from(bytes);
  throw new ZxError(Status.INVALID_ARGS, "the bytes to write are a Uint8Array; for text, use Buffer.from(text)");
}
