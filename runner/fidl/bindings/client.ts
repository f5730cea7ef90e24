import { type Cancel, type Channel, type Handle, INFINITE, Status, ZxError } from "../../kernel/index.ts";
import type { Protocol } from "../wire/index.ts";
import { Binding, closeAll, type Delivery } from "./binding.ts";
import { ProtocolViolation } from "./errors.ts";
import { EventQueue, type EventReader, type ReceivedEvent } from "./event-queue.ts";
import { epitaphOf, txidOf } from "./header.ts";
import type { MethodEntry } from "./methods.ts";
import { decodePayload, encodeMessage, errorInReply, responseInReply } from "./payload.ts";
import { PendingCall, Transactions } from "./transactions.ts";

/** The client's side of a connection: it matches replies to calls, and holds events for their readers. */
export class Client extends Binding {
  readonly #pending = new Transactions<PendingCall>();
  #events: EventQueue | undefined;

  constructor(protocol: Protocol, channel: Channel) {
    super(protocol, channel, "client");
  }

  get events(): EventQueue {
    this.#events ??= new EventQueue();
    return this.#events;
  }

  get hasPendingCalls(): boolean {
    return this.#pending.size > 0;
  }

  notify(method: MethodEntry, request: unknown): void {
    this.listen();
    this.send(encodeMessage(method, 0, method.request, request));
    // A server that has gone is not an error, since that is a race. Using a proxy after closing it is one.
    if (this.closure?.status === Status.CANCELED) throw this.closedError(method.label);
  }

  /** Returns a promise of the response. */
  call(method: MethodEntry, request: unknown, deadline = INFINITE): unknown {
    try {
      this.listen();
      this.send(encodeMessage(method, this.#pending.nextTxid, method.request, request));
      if (this.closure) throw this.closedError(method.label);
      const call = new PendingCall(method);
      this.#pending.add(call);
      if (deadline !== INFINITE) this.#abandonAt(deadline, call);
      return call.reply;
    } catch (error) {
      return Promise.reject(error);
    } finally {
      this.channel.caller.onWait?.();
    }
  }

  nextEvent(name: string | undefined, deadline = INFINITE): Promise<ReceivedEvent> {
    const label = this.eventLabel(name);
    let cancelDeadline: Cancel | undefined;
    return new Promise<ReceivedEvent>((resolve, reject) => {
      const reader: EventReader = { name, resolve, reject };
      const unread = this.events.takeUnread(name);
      if (unread) return resolve(unread);
      if (this.closure) throw this.closedError(label);
      this.listen();
      cancelDeadline = this.#at(deadline, label, (error) => this.events.readers.delete(reader) && reject(error));
      this.events.readers.add(reader);
      this.channel.caller.onWait?.();
    }).finally(() => cancelDeadline?.());
  }

  describe(): string[] {
    const calls = this.#pending.values().filter(({ isAbandoned }) => !isAbandoned);
    const waits = [
      ...calls.map(({ method }) => `the reply to ${method.label}`),
      ...[...(this.#events?.readers ?? [])].map(({ name }) => this.eventLabel(name)),
    ];
    if (waits.length === 0) return [];
    const server = this.channel.peerName();
    return waits.map((wait) =>
      server ? `${wait} from ${server}` : `${wait}, but nobody serves the other end of its channel`,
    );
  }

  fail(error: Error): void {
    for (const call of this.#pending.values()) call.abandon(error);
    this.#events?.rejectReaders(error);
  }

  disregard(): void {
    for (const { reply } of this.#pending.values()) reply.catch(() => {});
  }

  protected accept(bytes: Uint8Array, handles: readonly Handle[]): Delivery {
    const txid = txidOf(bytes);
    if (txid === 0) return this.#acceptEvent(bytes, handles);
    const call = this.#pending.get(txid);
    if (!call) throw new ProtocolViolation(Status.NOT_FOUND, `a reply has the txid ${txid >>> 0}, which no call has`);
    const { method } = call;
    const reply = this.decodeReply(method, bytes, handles);
    this.#pending.delete(txid);
    const error = errorInReply(method, reply);
    if (call.isAbandoned) closeAll(handles);
    else if (error) call.reject(error);
    else call.resolve(responseInReply(method, reply));
    return undefined;
  }

  protected decodeReply(method: MethodEntry, bytes: Uint8Array, handles: readonly Handle[]): unknown {
    if (this.methods.find(bytes) === method) return decodePayload(method, method.response, bytes, handles);
    throw new ProtocolViolation(Status.INVALID_ARGS, `the reply to ${method.label} has another method's ordinal`);
  }

  protected onEnded(): void {
    for (const call of this.#pending.values()) call.abandon(this.closedError(call.method.label));
    this.#pending.clear();
    for (const reader of this.#events?.readers ?? []) reader.reject(this.closedError(this.eventLabel(reader.name)));
    this.#events?.readers.clear();
  }

  #acceptEvent(bytes: Uint8Array, handles: readonly Handle[]): Delivery {
    const epitaph = epitaphOf(bytes);
    if (epitaph !== undefined) {
      closeAll(handles);
      const closure = new ZxError(
        epitaph,
        this.#peerCloseReason() ?? "the server closed the channel with this epitaph",
      );
      return () => this.close(closure);
    }
    const method = this.methods.find(bytes);
    if (!method) return this.acceptUnknown(bytes, handles);
    if (method.kind !== "event")
      throw new ProtocolViolation(Status.INVALID_ARGS, `${method.label} was sent as an event`);
    const payload = decodePayload(method, method.response, bytes, handles);
    return () => this.events.push({ name: method.key, payload });
  }

  /** An epitaph is the last message, so a read after it finds the channel closed, and why. */
  #peerCloseReason(): string | undefined {
    try {
      closeAll(this.channel.tryRead()?.handles ?? []);
      return undefined;
    } catch (error) {
      return (error as ZxError).detail;
    }
  }

  #abandonAt(deadline: bigint, call: PendingCall): void {
    call.cancelDeadline = this.#at(deadline, call.method.label, (error) => call.abandon(error));
  }

  #at(deadline: bigint, label: string, timeOut: (error: ZxError) => void): Cancel {
    const onDeadline = (): void => timeOut(new ZxError(Status.TIMED_OUT, `${label}: the deadline has passed`));
    return this.channel.caller.sys.sleepUntil(deadline, false, onDeadline);
  }

  protected eventLabel(key: string | undefined): string {
    const method = this.methods.all.find((candidate) => candidate.key === key);
    return method ? `the event ${method.label}` : `an event of ${this.protocol.name}`;
  }

  protected closedError(label: string): ZxError {
    const { status = Status.PEER_CLOSED, detail = "the server closed the channel" } = this.closure ?? {};
    return new ZxError(status, `${label}: ${detail}`);
  }
}
