import { INFINITE, type ObjectType, Rights } from "../constants.ts";
import type { Cancel } from "../scheduler/scheduler.ts";
import { ZxError } from "../status.ts";
import type { Failure, MessageRoom, RawMessage } from "../syscalls/channel.ts";
import type { RawDisposition } from "../syscalls/transfer.ts";
import { blockOn, waitFor } from "./caller.ts";
import { Handle, orShouldWait } from "./handle.ts";

export interface Message {
  readonly bytes: Uint8Array;
  readonly handles: readonly Handle[];
}

/** A handle to send, with the checks and rights of `zx_channel_write_etc`. */
export interface HandleDisposition extends Omit<RawDisposition, "value"> {
  readonly handle: Handle;
}

export type Sent = readonly (Handle | HandleDisposition)[];

export interface ReadOptions extends MessageRoom {
  /** Drop a message that does not fit. Default false: it stays. */
  readonly mayDiscard?: boolean;
}

export interface CallOptions extends MessageRoom {
  /** Default: none. */
  readonly deadline?: bigint;
}

export interface ChannelListener {
  /** Promises not to look at a message's bytes after `onMessage` has returned, which saves memory. Default false. */
  readonly borrowsBytes?: boolean;
  /** `bytes` may share its buffer with other messages. */
  onMessage(bytes: Uint8Array, handles: readonly Handle[]): void;
  /** The other end has closed and every message has been delivered. `reason` is why, if that is known. */
  onPeerClosed(reason: string | undefined): void;
}

const NONE: readonly never[] = Object.freeze([]);

export class Channel extends Handle {
  declare readonly type: typeof ObjectType.CHANNEL;

  /** Never blocks. The bytes are copied, and the handles leave this process whether or not the write succeeds. */
  write(bytes: Uint8Array, handles: Sent = NONE): void {
    this.caller.sys.channelWrite(this.value, bytes, this.#surrender(handles));
  }

  /** As `write`, but a closed peer is no error: for use with `listen`, which reports it in order. */
  send(bytes: Uint8Array, handles: Sent = NONE): void {
    // Checked here, because a worker's send does not wait for the kernel's errors.
    if (!(this.rights & Rights.WRITE)) return this.write(bytes, handles);
    this.caller.sys.channelSend(this.value, bytes, this.#surrender(handles));
  }

  /** Throws `SHOULD_WAIT` if there is no message yet, and `PEER_CLOSED` if there never will be. */
  read(options: ReadOptions = {}): Message {
    return orShouldWait(this.tryRead(options));
  }

  /** As `read`, with undefined in place of `SHOULD_WAIT`. */
  tryRead({ mayDiscard = false, ...room }: ReadOptions = {}): Message | undefined {
    const message = this.caller.sys.channelRead(this.value, room, mayDiscard);
    return message && this.#own(message);
  }

  /** Writes a message whose first four bytes the kernel replaces with a transaction id, and awaits the reply to it. */
  async call(
    bytes: Uint8Array,
    handles: Sent = NONE,
    { deadline = INFINITE, ...room }: CallOptions = {},
  ): Promise<Message> {
    const { caller } = this;
    const request = { bytes, handles: this.#surrender(handles) };
    const result = await waitFor<RawMessage | Failure>(
      caller,
      () => `the reply to a channel call, from ${this.peerName() ?? "nobody"}`,
      (onResult) => caller.sys.channelCall(this.value, request, { deadline, ...room }, onResult),
    );
    return this.#replyIn(result);
  }

  /** As `call`, but blocks. Only a program on a worker can. `what` names the wait if the realm gets stuck. */
  callSync(
    bytes: Uint8Array,
    handles: Sent = NONE,
    { deadline = INFINITE, ...room }: CallOptions = {},
    what = "the reply to a channel call",
  ): Message {
    const { caller } = this;
    const result = blockOn<RawMessage | Failure>(caller, what, (onResult) =>
      caller.sys.channelCall(this.value, { bytes, handles: this.#surrender(handles) }, { deadline, ...room }, onResult),
    );
    return this.#replyIn(result);
  }

  /** Delivers each message on a turn of its own, until the returned function is called or this handle is gone. */
  listen(listener: ChannelListener): Cancel {
    return this.caller.sys.channelListen(this.value, listener.borrowsBytes ?? false, (event) => {
      if ("status" in event) listener.onPeerClosed(event.detail);
      else listener.onMessage(event.bytes, this.#wrapAll(event));
    });
  }

  /** @internal The process that listens on the other end, if one does. */
  peerName(): string | undefined {
    return this.caller.sys.channelPeerName(this.value);
  }

  #replyIn(result: RawMessage | Failure): Message {
    if ("status" in result) throw new ZxError(result.status, result.detail);
    return this.#own(result);
  }

  #own(message: RawMessage): Message {
    return { bytes: message.bytes.slice(), handles: this.#wrapAll(message) };
  }

  #wrapAll({ handles }: RawMessage): readonly Handle[] {
    return handles.length === 0 ? NONE : handles.map((raw) => this.caller.wrap(raw));
  }

  #surrender(handles: Sent): readonly RawDisposition[] {
    if (handles.length === 0) return NONE;
    const dispositions = handles.map((sent): HandleDisposition => (sent instanceof Handle ? { handle: sent } : sent));
    const raw = dispositions.map(({ handle, operation, type, rights }) => ({
      value: handle.valueFor(this.caller),
      operation,
      type,
      rights,
    }));
    for (const { handle, operation } of dispositions) if (operation !== "duplicate") handle.release();
    return raw;
  }
}
