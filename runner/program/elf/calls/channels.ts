import {
  BufferTooSmallError,
  ChannelObject,
  Limits,
  Rights,
  Status,
  TransferError,
  ZxError,
} from "../../../kernel/index.ts";
import { closeMoved, type Failure, type RawDisposition, type RawMessage } from "../../../kernel/native.ts";
import type { Read } from "../image/user-memory.ts";
import {
  type Call,
  type Caller,
  type Calls,
  call,
  give,
  givingHandles,
  type Outcome,
  requireOptions,
  struct,
} from "./call.ts";

const [MAY_DISCARD, USE_IOVEC] = [1, 2];
const [IOVEC_BYTES, MAX_IOVECS] = [16, 8192];
const [DISPOSITION_BYTES, RESULT_OFFSET] = [20, 16];
const OPERATIONS = ["move", "duplicate"] as const;
/** A count that is too great is an error, but its handles are still closed. This bounds the work of that. */
const MOST_HANDLES_READ = 2 ** 16;

/** A message in a program's memory, or the room for one. With `isEtc`, each handle comes with its type and rights. */
interface Buffers {
  readonly bytes: number;
  readonly byteCount: number;
  readonly handles: number;
  readonly handleCount: number;
  readonly isEtc: boolean;
}

/** A message to send, and how to read it. */
interface Source extends Buffers {
  readonly read: Read;
}

type ReportSize = (size: { bytes: number; handles: number }) => void;

export const CHANNEL_CALLS: Calls = {
  channel_create: call("u32 ptr ptr", (caller, options, out0, out1) => {
    requireOptions(options);
    give(caller, caller.sys.channelCreate(), out0, out1);
  }),
  channel_write: writeCall(false),
  channel_write_etc: writeCall(true),
  channel_read: readCall(false),
  channel_read_etc: readCall(true),
  channel_call: callCall(false),
  channel_call_etc: callCall(true),
};

function writeCall(isEtc: boolean): Call {
  return call("u32 u32 ptr u32 ptr u32", (caller, handle, options, bytes, byteCount, handles, handleCount) => {
    const from = { bytes, byteCount, handles, handleCount, isEtc, read: caller.reader() };
    return send(caller, handle, Rights.WRITE, options, from, (message, sent) =>
      caller.sys.channelWrite(handle, message, sent),
    );
  });
}

function readCall(isEtc: boolean): Call {
  return call(
    "u32 u32 ptr ptr u32 u32 ptr ptr",
    (caller, handle, options, bytes, handles, byteCount, handleCount, actualBytes, actualHandles) => {
      const { sys } = caller;
      const reportSize: ReportSize = (size) => {
        if (actualBytes) caller.writeResult(actualBytes, u32(size.bytes));
        if (actualHandles) caller.writeResult(actualHandles, u32(size.handles));
      };
      if (options & ~MAY_DISCARD) return Status.NOT_SUPPORTED;
      try {
        const message = sys.channelRead(handle, { maxBytes: byteCount, maxHandles: handleCount }, options !== 0);
        if (!message) return Status.SHOULD_WAIT;
        return deliver(caller, message, { bytes, byteCount, handles, handleCount, isEtc }, reportSize);
      } catch (error) {
        if (error instanceof BufferTooSmallError) reportSize(error.needed);
        throw error;
      }
    },
  );
}

function callCall(isEtc: boolean): Call {
  return call("u32 u32 i64 ptr ptr ptr", (caller, handle, options, deadline, pointer, actualBytes, actualHandles) => {
    const { sys } = caller;
    const read = caller.reader();
    const args = read(pointer, 48);
    const half = (index: 0 | 1): Source => ({
      bytes: pointerAt(args, 16 * index),
      handles: pointerAt(args, 16 * index + 8),
      byteCount: args.readUInt32LE(32 + 8 * index),
      handleCount: args.readUInt32LE(36 + 8 * index),
      isEtc,
      read,
    });
    const room = half(1);
    const limits = { deadline, maxBytes: room.byteCount, maxHandles: room.handleCount };
    const reportSize: ReportSize = (size) => {
      caller.writeResult(actualBytes, u32(size.bytes));
      caller.writeResult(actualHandles, u32(size.handles));
    };
    return send(caller, handle, Rights.IO, options, half(0), (bytes, handles) =>
      caller.block<RawMessage | Failure>(
        { describe: () => `the reply to a channel call, from ${sys.channelPeerName(handle) ?? "nobody"}` },
        (onResult) => sys.channelCall(handle, { bytes, handles }, limits, onResult),
        (reply) => ("status" in reply ? reply.status : deliver(caller, reply, room, reportSize)),
      ),
    );
  });
}

/** Checks in Zircon's order. The handles that are to be moved are gone whatever fails. */
function send(
  caller: Caller,
  handle: number,
  rights: number,
  options: number,
  from: Source,
  write: (bytes: Uint8Array, sent: RawDisposition[]) => Outcome,
): Outcome {
  const sent: RawDisposition[] = [];
  try {
    const badPointer = readDispositions(from, sent);
    requireOptions(options, USE_IOVEC);
    caller.handles.get(handle, ChannelObject, rights);
    if (from.handleCount > Limits.MESSAGE_HANDLES) throw new ZxError(Status.OUT_OF_RANGE, "too many handles");
    const bytes = options ? gather(from) : Buffer.from(from.read(from.bytes, messageSize(from.byteCount)));
    if (badPointer) throw badPointer;
    return write(bytes, sent);
  } catch (error) {
    closeMoved(caller.handles, sent);
    if (from.isEtc && error instanceof TransferError) {
      for (const [index, status] of error.results.entries())
        if (status !== Status.OK)
          caller.memory.writeU32(from.handles + index * DISPOSITION_BYTES + RESULT_OFFSET, status);
    }
    throw error;
  }
}

/** Adds to `sent` as many as can be read, and returns the error that stopped it. */
function readDispositions(from: Source, sent: RawDisposition[]): unknown {
  const size = from.isEtc ? DISPOSITION_BYTES : 4;
  const count = Math.min(from.handleCount, MOST_HANDLES_READ);
  try {
    while (sent.length < count) {
      const length = Math.min(count - sent.length, Limits.MESSAGE_HANDLES) * size;
      const bytes = from.read(from.handles + sent.length * size, length);
      for (let at = 0; at < length; at += size)
        sent.push(from.isEtc ? dispositionAt(bytes, at) : { value: bytes.readUInt32LE(at) });
    }
    return undefined;
  } catch (error) {
    return error;
  }
}

function dispositionAt(bytes: Buffer, at: number): RawDisposition {
  const [operation = 0, value = 0, type, rights] = [0, 4, 8, 12].map((field) => bytes.readUInt32LE(at + field));
  // No handle has every right, so an unknown operation fails as it does on Zircon: last, and with `INVALID_ARGS`.
  return { value, type, operation: OPERATIONS[operation], rights: operation in OPERATIONS ? rights : 0x7fffffff };
}

function gather({ bytes: pointer, byteCount: count, read }: Source): Buffer {
  if (count > MAX_IOVECS) throw new ZxError(Status.OUT_OF_RANGE, "too many iovecs");
  const vectors = read(pointer, count * IOVEC_BYTES);
  let size = 0;
  for (let at = 0; at < vectors.length; at += IOVEC_BYTES) {
    if (vectors.readUInt32LE(at + 12) !== 0) throw new ZxError(Status.INVALID_ARGS, "an iovec's reserved word is zero");
    size += vectors.readUInt32LE(at + 8);
  }
  const message = Buffer.allocUnsafe(messageSize(size));
  for (let at = 0, filled = 0; at < vectors.length; at += IOVEC_BYTES) {
    const part = read(pointerAt(vectors, at), vectors.readUInt32LE(at + 8));
    message.set(part, filled);
    filled += part.length;
  }
  return message;
}

const pointerAt = (bytes: Buffer, at: number): number => bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * 2 ** 32;

const u32 = (value: number): Uint8Array => Uint8Array.of(value, value >> 8, value >> 16, value >> 24);

function messageSize(size: number): number {
  if (size > Limits.MESSAGE_BYTES) throw new ZxError(Status.OUT_OF_RANGE, "too many bytes");
  return size;
}

function deliver(caller: Caller, { bytes, handles }: RawMessage, room: Buffers, reportSize: ReportSize): void {
  givingHandles(caller, handles, () => {
    reportSize({ bytes: bytes.length, handles: handles.length });
    caller.writeResult(room.bytes, bytes);
    if (handles.length === 0) return;
    const words = handles.flatMap(({ value, type, rights }) => (room.isEtc ? [value, type, rights, 0] : value));
    caller.writeResult(room.handles, struct(...words));
  });
}
