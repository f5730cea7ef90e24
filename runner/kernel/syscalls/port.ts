import { Limits, PacketType, PolicyCode, Rights, ThreadState, WaitAsyncOption } from "../constants.ts";
import type { RawHandle } from "../objects/handle-table.ts";
import { KernelObject } from "../objects/object.ts";
import { type Packet, PortObject } from "../objects/port.ts";
import type { ThreadObject } from "../objects/thread.ts";
import type { Cancel } from "../scheduler/scheduler.ts";
import { Status, ZxError } from "../status.ts";
import type { Failure } from "./channel.ts";
import { requireBytes } from "./data.ts";
import { raiseQueueFull } from "./policy.ts";
import { type Deadline, requireDeadline, Wait } from "./wait.ts";

const PAYLOAD_BYTES = 32;

export function portSyscalls(thread: ThreadObject) {
  const { handles } = thread.process;

  return {
    portCreate: (): RawHandle => handles.create(new PortObject(thread.core)),

    portQueue(handle: number, key: bigint, status: number, bytes: Uint8Array): void {
      const port = handles.get(handle, PortObject, Rights.WRITE);
      if (requireBytes(bytes).length > PAYLOAD_BYTES)
        throw new ZxError(Status.INVALID_ARGS, `a packet holds ${PAYLOAD_BYTES} bytes`);
      const payload = new Uint8Array(PAYLOAD_BYTES);
      payload.set(bytes);
      port.queue({ key, status, type: PacketType.USER, payload });
      if (port.queuedUserPackets > Limits.QUEUED_PACKETS) {
        const summary = `a port holds at most ${Limits.QUEUED_PACKETS} unread user packets`;
        raiseQueueFull(thread, PolicyCode.PORT_TOO_MANY_PACKETS, summary);
      }
    },

    portWait(handle: number, deadline: Deadline, onResult: (result: { packet: Packet } | Failure) => void): Cancel {
      const entry = handles.entry(handle, PortObject, Rights.READ);
      requireDeadline(deadline);
      const wait = new Wait(thread, ThreadState.BLOCKED_PORT, onResult);
      wait.own(entry.object.read((packet) => wait.finish({ packet })));
      wait.own(entry.watch(() => wait.finish({ status: Status.CANCELED })));
      wait.until(deadline, () => ({ status: Status.TIMED_OUT }));
      return wait.cancel;
    },

    objectWaitAsync(handle: number, portHandle: number, key: bigint, signals: number, options: number): void {
      if (options & ~(WaitAsyncOption.TIMESTAMP | WaitAsyncOption.EDGE)) {
        throw new ZxError(Status.INVALID_ARGS, "no such option");
      }
      const port = handles.get(portHandle, PortObject, Rights.WRITE);
      port.waitAsync(handles.entry(handle, KernelObject, Rights.WAIT), key, signals, options);
    },

    portCancel(portHandle: number, source: number, key: bigint): void {
      const port = handles.get(portHandle, PortObject, Rights.WRITE);
      if (!port.cancel(handles.entry(source, KernelObject, Rights.WAIT), key)) {
        throw new ZxError(Status.NOT_FOUND, "the port has no wait or packet of that handle and key");
      }
    },
  };
}
