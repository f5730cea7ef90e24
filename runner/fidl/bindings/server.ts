import { type Channel, type Handle, Status, ZxError } from "../../kernel/index.ts";
import { EncodeError, type Protocol } from "../wire/index.ts";
import { Binding, type Delivery } from "./binding.ts";
import { ProtocolViolation } from "./errors.ts";
import { epitaphMessage, txidOf, unknownMethodReply } from "./header.ts";
import type { MethodEntry } from "./methods.ts";
import { decodePayload, encodeMessage, requestTypeIn, toWireReply } from "./payload.ts";

/** Takes a decoded request. For a two-way method it is to call `reply` with the same `txid`, now or later. */
export type Dispatch = (method: MethodEntry, payload: unknown, txid: number, handles: readonly Handle[]) => void;

/** The server's side of a connection: it checks requests, and writes replies, events and the epitaph. */
export class Server extends Binding {
  #dispatch: Dispatch | undefined;
  #handles: ((method: MethodEntry) => boolean) | undefined;

  constructor(protocol: Protocol, channel: Channel) {
    super(protocol, channel, "server");
  }

  /** A flexible method whose handler is optional counts as unknown if `handles` is false for it. */
  start(dispatch: Dispatch, handles?: (method: MethodEntry) => boolean): void {
    this.#dispatch = dispatch;
    this.#handles = handles;
    this.listen();
  }

  sendEvent(method: MethodEntry, payload: unknown): void {
    this.send(encodeMessage(method, 0, method.response, payload));
  }

  /** A reply that does not fit its type ends the connection: there is no caller on this side to throw to. */
  reply(method: MethodEntry, txid: number, reply: unknown): void {
    try {
      this.send(encodeMessage(method, txid, method.response, toWireReply(method, reply)));
    } catch (error) {
      if (!(error instanceof EncodeError)) throw error;
      this.abort(Status.INTERNAL, `the reply to ${method.label} was not sent: ${error.message}`);
    }
  }

  closeWith(epitaph: number | undefined, reason?: string): void {
    if (epitaph !== undefined) this.send({ bytes: epitaphMessage(epitaph), handles: [] });
    this.close(ZxError.stackless(epitaph ?? Status.CANCELED, reason ?? "the server closed the connection"), reason);
  }

  // A server waits for nothing: it is normal for its clients to be silent.
  describe(): string[] {
    return [];
  }

  fail(): void {}

  protected accept(bytes: Uint8Array, handles: readonly Handle[]): Delivery {
    const txid = txidOf(bytes);
    const method = this.methods.find(bytes);
    if (!method || method.kind === "event" || this.#ignores(method)) {
      const delivery = this.acceptUnknown(bytes, handles);
      if (txid !== 0) this.send({ bytes: unknownMethodReply(bytes), handles: [] });
      return delivery;
    }
    if ((method.kind === "twoway") !== (txid !== 0)) {
      const fault = txid === 0 ? "has a reply, but was sent with no txid" : "has no reply, but was sent with a txid";
      throw new ProtocolViolation(Status.INVALID_ARGS, `${method.label} ${fault}`);
    }
    const payload = decodePayload(method, requestTypeIn(bytes, method), bytes, handles);
    return () => this.#dispatch?.(method, payload, txid, handles);
  }

  protected onEnded(): void {}

  #ignores(method: MethodEntry): boolean {
    return method.optionalHandler === true && !method.strict && this.#handles?.(method) === false;
  }
}

/** Turns a connection away, whatever its protocol. The client's error has `status`, and `reason` in its message. */
export function refuse(serverEnd: Channel, status: number, reason?: string): void {
  if (!serverEnd.isValid) return;
  serverEnd.send(epitaphMessage(status));
  serverEnd.close(reason);
}
