// Signals and ports.
import {
  ChannelObject,
  Limits,
  objectTypeName,
  type Packet,
  PacketType,
  Rights,
  Status,
  WaitAsyncOption,
} from "../../../kernel/index.ts";
import { type Failure, type KernelObject, PortObject, type WaitResult } from "../../../kernel/native.ts";
import { type Caller, type Calls, call, give, type Outcome, requireOptions, struct } from "./call.ts";

const WAIT_ITEM_BYTES = 12;
const PACKET_BYTES = 48;
const WAIT_ASYNC_BOOT_TIMESTAMP = 4;

export const WAIT_CALLS: Calls = {
  object_signal: call("u32 u32 u32", ({ sys }, handle, clear, set) => sys.objectSignal(handle, clear, set)),

  object_signal_peer: call("u32 u32 u32", ({ sys }, handle, clear, set) => sys.objectSignalPeer(handle, clear, set)),

  object_wait_one: call("u32 u32 i64 ptr", (caller, handle, signals, deadline, out) =>
    waitFor(caller, [{ handle, signals }], deadline, ([observed = 0]) => out && caller.memory.writeU32(out, observed)),
  ),

  object_wait_many: call("ptr size i64", (caller, pointer, count, deadline) => {
    if (count > Limits.WAIT_MANY_ITEMS) return Status.OUT_OF_RANGE;
    const bytes = caller.memory.read(pointer, count * WAIT_ITEM_BYTES);
    const items = Array.from({ length: count }, (_, index) => ({
      handle: bytes.readUInt32LE(index * WAIT_ITEM_BYTES),
      signals: bytes.readUInt32LE(index * WAIT_ITEM_BYTES + 4),
    }));
    return waitFor(caller, items, deadline, (observed) => {
      for (const [index, signals] of observed.entries()) bytes.writeUInt32LE(signals, index * WAIT_ITEM_BYTES + 8);
      caller.memory.write(pointer, bytes);
    });
  }),

  object_wait_async: call("u32 u32 u64 u32 u32", (caller, handle, port, key, signals, options) => {
    // Boot time is monotonic time here.
    const timestamp = options & WAIT_ASYNC_BOOT_TIMESTAMP ? WaitAsyncOption.TIMESTAMP : 0;
    if (timestamp & options) return Status.INVALID_ARGS;
    noteListener(caller, handle);
    return caller.sys.objectWaitAsync(handle, port, key, signals, (options & ~WAIT_ASYNC_BOOT_TIMESTAMP) | timestamp);
  }),

  port_create: call("u32 ptr", (caller, options, out) => {
    requireOptions(options);
    give(caller, caller.sys.portCreate(), out);
  }),

  port_queue: call("u32 ptr", ({ sys, handles, memory }, port, pointer) => {
    handles.get(port, PortObject, Rights.WRITE);
    const packet = memory.read(pointer, PACKET_BYTES);
    sys.portQueue(port, packet.readBigUInt64LE(0), packet.readInt32LE(12), packet.subarray(16));
  }),

  port_wait: call("u32 i64 ptr", (caller, handle, deadline, out) => {
    const port = caller.handles.get(handle, PortObject, Rights.READ);
    const describe = (): string => {
      const sources = [...new Set(port.sources.map(describeObject))];
      return `a packet on its port${sources.length > 0 ? `, about ${sources.join(" or ")}` : ""}`;
    };
    return caller.block<{ packet: Packet } | Failure>(
      { describe, isIdle: true },
      (onResult) => caller.sys.portWait(handle, deadline, onResult),
      (result) => ("packet" in result ? caller.memory.write(out, bytesOf(result.packet)) : result.status),
    );
  }),

  port_cancel: call("u32 u32 u64", ({ sys }, port, source, key) => sys.portCancel(port, source, key)),

  port_cancel_key: call("u32 u32 u64", ({ handles }, port, options, key) => {
    requireOptions(options);
    return handles.get(port, PortObject, Rights.WRITE).cancel(undefined, key) ? Status.OK : Status.NOT_FOUND;
  }),
};

function waitFor(
  caller: Caller,
  items: readonly { handle: number; signals: number }[],
  deadline: bigint,
  report: (observed: readonly number[]) => unknown,
): Outcome {
  const describe = (): string =>
    items
      .map(
        ({ handle, signals }) =>
          `signals 0x${signals.toString(16)} on ${describeObject(caller.handles.find(handle)?.object)}`,
      )
      .join(" or ") || "a deadline that never comes";
  for (const { handle } of items) noteListener(caller, handle);
  return caller.block<WaitResult>(
    { describe, isIdle: true },
    (onResult) => caller.sys.objectWait(items, deadline, onResult),
    ({ status, observed }) => {
      report(observed);
      return status;
    },
  );
}

/** So that whoever is stuck at the other end of a channel can say who it waits for. */
function noteListener({ handles, thread }: Caller, handle: number): void {
  const object = handles.find(handle)?.object;
  if (object instanceof ChannelObject) object.listenerName = thread.process.label;
}

function describeObject(object: KernelObject | undefined): string {
  const peer = object instanceof ChannelObject ? object.peerName : undefined;
  const name = object?.name ? ` "${object.name}"` : "";
  return `its ${object ? objectTypeName(object.type) : "handle"}${peer ? ` to ${peer}` : name}`;
}

function bytesOf(packet: Packet): Buffer {
  const { key, type, status } = packet;
  return packet.type === PacketType.USER
    ? struct(key, type, status, packet.payload)
    : struct(key, type, status, packet.trigger, packet.observed, 1n, packet.timestamp, 0n);
}
