import {
  type Channel,
  INFINITE,
  type Message,
  requireOwnThread,
  Signals,
  Status,
  ZxError,
} from "../../kernel/index.ts";
import type { Protocol } from "../wire/index.ts";
import { closeAll } from "./binding.ts";
import { Client } from "./client.ts";
import type { ReceivedEvent } from "./event-queue.ts";
import { txidOf } from "./header.ts";
import type { MethodEntry } from "./methods.ts";
import { encodeMessage, errorInReply, responseInReply } from "./payload.ts";

/** A client that never listens. The kernel matches each reply to its call, and all else stays on the channel. */
export class SyncClient extends Client {
  constructor(protocol: Protocol, channel: Channel) {
    super(protocol, channel);
    requireOwnThread(channel.caller);
  }

  override listen(): void {}

  /** Returns the response. */
  override call(method: MethodEntry, request: unknown, deadline = INFINITE): unknown {
    const outgoing = encodeMessage(method, 0, method.request, request);
    if (this.closure) {
      this.send(outgoing);
      throw this.closedError(method.label);
    }
    let message: Message;
    try {
      message = this.channel.callSync(outgoing.bytes, outgoing.handles, { deadline }, `the reply to ${method.label}`);
    } catch (error) {
      if (!(error instanceof ZxError)) throw error;
      if (error.status === Status.TIMED_OUT)
        throw new ZxError(error.status, `${method.label}: the deadline has passed`);
      if (error.status !== Status.PEER_CLOSED) throw error;
      // An epitaph, if there is one, is behind any events.
      while (this.#readOne());
      throw this.closedError(method.label);
    }
    const reply = this.checked(message.bytes, message.handles, () =>
      this.decodeReply(method, message.bytes, message.handles),
    );
    if (this.closure) throw this.closedError(method.label);
    const error = errorInReply(method, reply);
    if (error) throw error;
    return responseInReply(method, reply);
  }

  waitForEvent(deadline = INFINITE): ReceivedEvent {
    for (;;) {
      const event = this.events.takeUnread(undefined);
      if (event) return event;
      if (this.closure) throw this.closedError(this.eventLabel(undefined));
      this.channel.waitSync(Signals.READABLE | Signals.PEER_CLOSED, deadline);
      this.#readOne();
    }
  }

  /** Returns whether there may be more. */
  #readOne(): boolean {
    let message: Message | undefined;
    try {
      message = this.channel.tryRead();
    } catch (error) {
      this.onPeerClosed((error as ZxError).detail);
    }
    if (!message) return false;
    // A reply that is found here came too late for its call.
    if (txidOf(message.bytes) < 0) closeAll(message.handles);
    else this.onMessage(message.bytes, message.handles);
    return !this.closure;
  }
}
