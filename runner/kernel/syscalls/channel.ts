import { Limits, PolicyCode, Rights, ThreadState } from "../constants.ts";
import type { ChannelNote } from "../objects/channel.ts";
import { ChannelObject, discard, type KernelMessage } from "../objects/channel.ts";
import type { RawHandle } from "../objects/handle-table.ts";
import { PeeredObject } from "../objects/object.ts";
import type { ThreadObject } from "../objects/thread.ts";
import type { Cancel } from "../scheduler/scheduler.ts";
import { Status, ZxError } from "../status.ts";
import { raiseQueueFull } from "./policy.ts";
import { closeMoved, type RawDisposition, takeForTransfer } from "./transfer.ts";
import { type Deadline, requireDeadline, Wait } from "./wait.ts";

export interface RawMessage {
  /** May be a view into memory that other messages share. */
  readonly bytes: Uint8Array;
  readonly handles: readonly RawHandle[];
}

/** The room that a reader has. Default: any message fits. */
export interface MessageRoom {
  readonly maxBytes?: number | undefined;
  readonly maxHandles?: number | undefined;
}

/** Why there is no message, or no more. */
export interface Failure {
  readonly status: number;
  readonly detail?: string | undefined;
}

/** A message that the reader has no room for. */
export class BufferTooSmallError extends ZxError {
  readonly needed: { readonly bytes: number; readonly handles: number };

  constructor(needed: BufferTooSmallError["needed"]) {
    super(Status.BUFFER_TOO_SMALL, `the message has ${needed.bytes} bytes and ${needed.handles} handles`);
    this.needed = needed;
  }
}

const NO_HANDLES: readonly never[] = Object.freeze([]);

export function channelSyscalls(thread: ThreadObject) {
  const { core, process } = thread;
  const { handles } = process;

  /** Checks a message before it is sent. Its handles leave the sender whether or not it can be. */
  function checkWrite(handle: number, rights: number, bytes: Uint8Array, sent: readonly RawDisposition[]) {
    try {
      const entry = handles.entry(handle, ChannelObject, rights);
      requireSendable(bytes, sent.length);
      return entry;
    } catch (error) {
      closeMoved(handles, sent);
      throw error;
    }
  }

  function messageOf(channel: ChannelObject, bytes: Uint8Array, sent: readonly RawDisposition[]): KernelMessage {
    const taken = sent.length === 0 ? NO_HANDLES : takeForTransfer(handles, sent, channel);
    return { bytes: core.messageMemory.copy(bytes), handles: taken };
  }

  /** Returns false if the other end has closed. */
  function send(channel: ChannelObject, message: KernelMessage): boolean {
    core.tap?.onWrite(process, channel, message);
    const { peer } = channel;
    if (!peer) {
      discard(message, channel.peerCloseReason);
      return false;
    }
    peer.receive(message);
    if (peer.messages.size > Limits.QUEUED_MESSAGES) {
      const summary = `a channel holds at most ${Limits.QUEUED_MESSAGES} unread messages; let the reader catch up`;
      raiseQueueFull(thread, PolicyCode.CHANNEL_FULL_WRITE, summary);
    }
    return true;
  }

  function accept(message: KernelMessage): RawMessage {
    core.tap?.onRead(process, message);
    if (message.handles.length === 0) return message as KernelMessage & RawMessage;
    return { bytes: message.bytes, handles: message.handles.map((entry) => handles.insert(entry)) };
  }

  return {
    channelCreate: (): [RawHandle, RawHandle] => handles.createPair(PeeredObject.pair(() => new ChannelObject(core))),

    channelWrite(handle: number, bytes: Uint8Array, sent: readonly RawDisposition[]): void {
      const channel = checkWrite(handle, Rights.WRITE, bytes, sent).object;
      if (!send(channel, messageOf(channel, bytes, sent))) throw channel.peerClosedError();
    },

    /** As `channelWrite`, but a closed peer is no error. For callers that learn of it from `channelListen`. */
    channelSend(handle: number, bytes: Uint8Array, sent: readonly RawDisposition[]): void {
      const channel = checkWrite(handle, Rights.WRITE, bytes, sent).object;
      send(channel, messageOf(channel, bytes, sent));
    },

    /** Returns undefined if the reader should wait. */
    channelRead(handle: number, room: MessageRoom, mayDiscard: boolean): RawMessage | undefined {
      const channel = handles.get(handle, ChannelObject, Rights.READ);
      const message = channel.messages.peek();
      if (!message) {
        channel.requirePeer();
        return undefined;
      }
      const tooLarge = overflowOf(message, room);
      if (!tooLarge || mayDiscard) channel.take();
      if (!tooLarge) return accept(message);
      if (mayDiscard) discard(message);
      throw tooLarge;
    },

    channelCall(
      handle: number,
      request: { readonly bytes: Uint8Array; readonly handles: readonly RawDisposition[] },
      options: MessageRoom & { readonly deadline: Deadline },
      onResult: (result: RawMessage | Failure) => void,
    ): Cancel {
      const entry = checkWrite(handle, Rights.IO, request.bytes, request.handles);
      const channel = entry.object;
      const message = messageOf(channel, request.bytes, request.handles);
      try {
        requireDeadline(options.deadline);
        if (message.bytes.length < 4)
          throw new ZxError(Status.INVALID_ARGS, "a call needs 4 bytes for its transaction id");
      } catch (error) {
        discard(message);
        throw error;
      }
      const txid = channel.newTxid();
      new DataView(message.bytes.buffer, message.bytes.byteOffset).setUint32(0, txid, true);

      const wait = new Wait(thread, ThreadState.BLOCKED_CHANNEL, onResult);
      const onReply = (reply: KernelMessage | undefined): void => {
        if (!reply) return wait.finish({ status: Status.PEER_CLOSED, detail: channel.peerCloseReason });
        const tooLarge = overflowOf(reply, options);
        if (tooLarge) discard(reply);
        wait.finish(tooLarge ? { status: tooLarge.status, detail: tooLarge.detail } : accept(reply));
      };
      wait.own(channel.awaitReply(txid, onReply));
      wait.own(entry.watch(() => wait.finish({ status: Status.CANCELED })));
      if (!send(channel, message)) onReply(undefined);
      wait.until(options.deadline, () => ({ status: Status.TIMED_OUT }));
      return wait.cancel;
    },

    /**
     * Delivers each message on a turn of its own, and then the closing of the other end. This is a wait and a read
     * in one step, which is what bindings do with a port on Fuchsia. It ends when the handle leaves the process.
     * With `borrows`, a message's bytes are valid only until `onEvent` returns, and their memory is reused.
     */
    channelListen(handle: number, borrows: boolean, onEvent: (event: RawMessage | Failure) => void): Cancel {
      const entry = handles.entry(handle, ChannelObject, Rights.READ | Rights.WAIT);
      const channel = entry.object;
      if (channel.listener) throw new ZxError(Status.ALREADY_BOUND, "something already listens on this channel");
      let isPosted = false;

      const deliver = thread.gated(() => {
        isPosted = false;
        if (channel.listener !== wake) return;
        const message = channel.take();
        if (message) {
          wake();
          onEvent(accept(message));
          if (borrows && !core.tap) core.messageMemory.recycle(message.bytes);
        } else if (!channel.peer) {
          stop();
          onEvent({ status: Status.PEER_CLOSED, detail: channel.peerCloseReason });
        }
      });
      function wake(): void {
        if (isPosted || (channel.messages.size === 0 && channel.peer)) return;
        isPosted = true;
        core.scheduler.post(deliver);
      }
      function stop(): void {
        if (channel.listener === wake) channel.listener = channel.listenerName = undefined;
        unwatch();
      }
      const unwatch = entry.watch(stop);
      channel.listener = wake;
      channel.listenerName = process.label;
      wake();
      return stop;
    },

    /** Tells the kernel's tap, if it has one, which protocol a channel carries. */
    channelNote(handle: number, note: ChannelNote): void {
      const end = core.tap && handles.find(handle)?.object;
      if (end instanceof ChannelObject) core.tap?.onNote(process, end, note);
    },

    /** The process that listens on the other end, if one does. */
    channelPeerName: (handle: number): string | undefined => handles.get(handle, ChannelObject).peerName,
  };
}

/** Whether the kernel would take these as a message's bytes. */
export function isSendable(bytes: Uint8Array): boolean {
  return bytes instanceof Uint8Array && bytes.length <= Limits.MESSAGE_BYTES;
}

function requireSendable(bytes: Uint8Array, handleCount: number): void {
  if (!(bytes instanceof Uint8Array)) throw new ZxError(Status.INVALID_ARGS, "a message's bytes are a Uint8Array");
  if (bytes.length > Limits.MESSAGE_BYTES || handleCount > Limits.MESSAGE_HANDLES) {
    const limit = `at most ${Limits.MESSAGE_BYTES} bytes and ${Limits.MESSAGE_HANDLES} handles`;
    throw new ZxError(Status.OUT_OF_RANGE, `a message holds ${limit}, not ${bytes.length} and ${handleCount}`);
  }
}

function overflowOf({ bytes, handles }: KernelMessage, room: MessageRoom): BufferTooSmallError | undefined {
  const fits = bytes.length <= (room.maxBytes ?? Infinity) && handles.length <= (room.maxHandles ?? Infinity);
  return fits ? undefined : new BufferTooSmallError({ bytes: bytes.length, handles: handles.length });
}
