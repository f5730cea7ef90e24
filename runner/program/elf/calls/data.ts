// Handles, events, sockets, fifos and the two kinds of log.
import { Limits, ObjectType, Rights, Signals, Status, ZxError } from "../../../kernel/index.ts";
import { FifoObject, KernelObject, SocketObject } from "../../../kernel/native.ts";
import { type Caller, type Calls, call, give, type Outcome, requireOptions } from "./call.ts";

const [SOCKET_DATAGRAM, SOCKET_PEEK] = [1, 8];
const [WRITE_DISABLED, WRITE_ENABLED] = [1, 2];
const [SHUTDOWN_WRITE, SHUTDOWN_READ] = [1, 2];
const [IOVEC_BYTES, MAX_IOB_VECTORS] = [16, 8];
const DEBUG_RECORD_BYTES = 224;
/** More than any call takes. It bounds the work that a wild count can cause. */
const TOO_MANY = 2 ** 18;

/** A program that has no resource may have one of these, but only to write to. A linker's errors go there. */
class DebugLogObject extends KernelObject {
  readonly type = ObjectType.LOG;
  readonly defaultRights = Rights.BASIC | Rights.WRITE | Rights.SIGNAL;
}

export const DATA_CALLS: Calls = {
  handle_close: call("u32", ({ sys }, handle) => sys.handleClose(handle)),

  handle_close_many: call("ptr size", ({ sys, handles, memory }, pointer, count) => {
    if (count >= TOO_MANY) return Status.OUT_OF_RANGE;
    const values = memory.read(pointer, 4 * count);
    let status: number = Status.OK;
    for (let at = 0; at < values.length; at += 4) {
      const handle = values.readUInt32LE(at);
      if (handle === 0 || handles.find(handle)) sys.handleClose(handle);
      else status = Status.BAD_HANDLE;
    }
    return status;
  }),

  handle_duplicate: call("u32 u32 ptr", (caller, handle, rights, out) =>
    give(caller, caller.sys.handleDuplicate(handle, rights), out),
  ),

  handle_replace: call("u32 u32 ptr", (caller, handle, rights, out) =>
    give(caller, caller.sys.handleReplace(handle, rights), out),
  ),

  handle_check_valid: call("u32", ({ handles }, handle) => {
    if (handle === 0) return Status.INVALID_ARGS;
    if ((handle & 3) !== 3) return Status.OUT_OF_RANGE;
    return handles.find(handle) ? Status.OK : Status.NOT_FOUND;
  }),

  event_create: call("u32 ptr", (caller, options, out) => {
    requireOptions(options);
    give(caller, caller.sys.eventCreate(), out);
  }),

  eventpair_create: call("u32 ptr ptr", (caller, options, out0, out1) =>
    options ? Status.NOT_SUPPORTED : give(caller, caller.sys.eventPairCreate(), out0, out1),
  ),

  socket_create: call("u32 ptr ptr", (caller, options, out0, out1) => {
    requireOptions(options, SOCKET_DATAGRAM);
    give(caller, caller.sys.socketCreate(options !== 0), out0, out1);
  }),

  socket_write: call("u32 u32 ptr size ptr", (caller, handle, options, pointer, size, actual) => {
    requireOptions(options);
    const socket = socketFor(caller, handle, Rights.WRITE, pointer, size);
    // With one byte more than fits, the socket does what it would with all of them.
    const room = Limits.SOCKET_BYTES - (socket.isDatagram ? 0 : socket.requirePeer().bufferedBytes);
    return counted(caller, socket.write(caller.memory.read(pointer, Math.min(size, room + 1))), actual);
  }),

  socket_read: call("u32 u32 ptr size ptr", (caller, handle, options, pointer, size, actual) => {
    requireOptions(options, SOCKET_PEEK);
    const socket = socketFor(caller, handle, Rights.READ, pointer, size);
    // A bad pointer leaves the bytes in the socket.
    const bytes = socket.read(size, true);
    if (bytes) caller.memory.write(pointer, bytes);
    if (bytes && !options) socket.read(size, false);
    return counted(caller, bytes?.length, actual);
  }),

  socket_set_disposition: call("u32 u32 u32", ({ handles }, handle, own, peers) => {
    if (own > WRITE_ENABLED || peers > WRITE_ENABLED) return Status.INVALID_ARGS;
    const socket = handles.get(handle, SocketObject, Rights.MANAGE_SOCKET);
    const hasUnread = socket.bufferedBytes > 0 && socket.signals & Signals.SOCKET_PEER_WRITE_DISABLED;
    if (peers === WRITE_ENABLED && hasUnread) return Status.BAD_STATE;
    if (own) socket.setWriteDisabled(own === WRITE_DISABLED);
    return peers ? socket.peer?.setWriteDisabled(peers === WRITE_DISABLED) : Status.OK;
  }),

  /** What `socket_set_disposition` replaced in 2021. */
  socket_shutdown: call("u32 u32", ({ handles }, handle, options) => {
    requireOptions(options, SHUTDOWN_WRITE | SHUTDOWN_READ);
    const socket = handles.get(handle, SocketObject, Rights.WRITE);
    if (options & SHUTDOWN_WRITE) socket.setWriteDisabled(true);
    if (!(options & SHUTDOWN_READ)) return;
    socket.peer?.setWriteDisabled(true);
    socket.setSignal(Signals.SOCKET_PEER_WRITE_DISABLED, true);
  }),

  fifo_create: call("size size u32 ptr ptr", (caller, count, size, options, out0, out1) =>
    give(caller, caller.sys.fifoCreate(Math.min(count, TOO_MANY), Math.min(size, TOO_MANY), options), out0, out1),
  ),

  fifo_write: call("u32 size ptr size ptr", (caller, handle, elementSize, pointer, count, actual) => {
    const fifo = caller.handles.get(handle, FifoObject, Rights.WRITE);
    return counted(
      caller,
      fifo.writeFrom(elementSize, count, (length) => caller.memory.read(pointer, length)),
      actual,
    );
  }),

  fifo_read: call("u32 size ptr size ptr", (caller, handle, elementSize, pointer, count, actual) => {
    const fifo = caller.handles.get(handle, FifoObject, Rights.READ);
    const bytes = fifo.read(elementSize, count, (elements) => caller.memory.write(pointer, elements));
    return counted(caller, bytes && bytes.length / elementSize, actual);
  }),

  iob_writev: call("u32 u64 u32 ptr size", ({ sys, memory }, handle, options, region, pointer, count) => {
    if (options !== 0n || count > MAX_IOB_VECTORS) return Status.INVALID_ARGS;
    const parts = Array.from({ length: count }, (_, index) => {
      const field = (offset: number): number => Number(memory.readU64(pointer + index * IOVEC_BYTES + offset));
      return memory.read(field(0), Math.min(field(8), Limits.IOB_WRITE_BYTES));
    });
    return sys.iobWrite(handle, region, Buffer.concat(parts));
  }),

  debuglog_create: call("u32 u32 ptr", (caller, resource, options, out) => {
    if (resource !== 0 || options !== 0)
      return caller.process.unsupported("zx_debuglog_create with a resource or options");
    return give(caller, caller.handles.create(new DebugLogObject(caller.thread.core)), out);
  }),

  debuglog_write: call("u32 u32 ptr size", ({ handles, memory, process }, handle, _, pointer, size) => {
    handles.get(handle, DebugLogObject, Rights.WRITE);
    process.debugLog(memory.read(pointer, Math.min(size, DEBUG_RECORD_BYTES)).toString());
  }),
};

function socketFor({ handles }: Caller, handle: number, right: number, pointer: number, size: number): SocketObject {
  if ((size > 0 && !pointer) || size >= 2 ** 32) throw new ZxError(Status.INVALID_ARGS, "no such buffer");
  return handles.get(handle, SocketObject, right);
}

/** The end of a read or a write that moved `count` bytes or elements, or that should wait. */
function counted({ memory }: Caller, count: number | undefined, actual: number): Outcome {
  if (count === undefined) return Status.SHOULD_WAIT;
  return actual ? memory.writeU64(actual, count) : Status.OK;
}
