import { Directory, Flags } from "../../../generated/fidl/fuchsia.io.ts";
import { MethodError, observeMessage } from "../../fidl/bindings/index.ts";
import { type Json, type Method, type Protocol, toJson } from "../../fidl/wire/index.ts";
import {
  type ChannelNote,
  type ChannelObject,
  type ChannelTap,
  type KernelMessage,
  type ProcessObject,
  statusName,
} from "../../kernel/index.ts";
import type { Content, Message, TraceSink } from "./sink.ts";

/** What the two ends of a channel share. */
interface Connection {
  /** Known once either end has been bound. */
  protocol?: Protocol;
  clientKoid?: bigint;
  /** The capability that it was routed as. */
  capability?: string;
  /** The manager's own `fuchsia.io` traffic, by which it passes others' connections on. */
  isInternal?: boolean;
  /** The calls that await a reply, by txid. */
  readonly calls: Map<number, Message>;
}

/** A message that was written before its channel's protocol was known. */
interface UndecodedMessage {
  readonly writer: ProcessObject;
  readonly end: ChannelObject;
}

interface TapOptions {
  readonly manager: ProcessObject;
  now(): bigint;
  nameOf(process: ProcessObject): string;
  protocolOf(capability: string): Protocol | undefined;
}

const CLOSED = "the channel was closed";

/** Turns a kernel's channel traffic into FIDL messages. It holds nothing but what is in flight. */
export class FidlTap implements ChannelTap {
  readonly #sink: TraceSink;
  readonly #options: TapOptions;
  readonly #connections = new WeakMap<ChannelObject, Connection>();
  readonly #unread = new WeakMap<KernelMessage, Message | UndecodedMessage>();

  constructor(sink: TraceSink, options: TapOptions) {
    this.#sink = sink;
    this.#options = options;
  }

  onNote(holder: ProcessObject, end: ChannelObject, note: ChannelNote): void {
    const connection = this.#connectionOf(end);
    const protocol = note.protocol as Protocol;
    connection.protocol = protocol;
    connection.clientKoid = note.side === "client" ? end.koid : end.relatedKoid;
    if (note.side === "client")
      connection.isInternal = holder === this.#options.manager && protocol.name.startsWith("fuchsia.io/");
  }

  onRouted(server: ChannelObject, capability: string): void {
    const connection = this.#connectionOf(server);
    connection.capability = capability;
    connection.clientKoid ??= server.relatedKoid;
  }

  onWrite(writer: ProcessObject, end: ChannelObject, written: KernelMessage): void {
    const message = this.#connectionOf(end).protocol ? this.#send(writer, end, written) : { writer, end };
    if (!message) return;
    if (end.peer) this.#unread.set(written, message);
    else if ("kind" in message) this.#lose(end, message, end.peerCloseReason);
  }

  onRead(reader: ProcessObject, written: KernelMessage): void {
    const unread = this.#unread.get(written);
    if (unread && "writer" in unread && reader.isNative) {
      // A native program says nothing of its channels, and neither has the writer.
      const connection = this.#connectionOf(unread.end);
      connection.protocol ??= this.#options.protocolOf(connection.capability ?? "");
    }
    const message = unread && "writer" in unread ? this.#send(unread.writer, unread.end, written) : unread;
    if (message) this.#sink.received(this.#options.now(), message, this.#options.nameOf(reader));
  }

  onClose(end: ChannelObject, reason: string | undefined): void {
    const { messages } = end;
    for (let index = 0; index < messages.size; index++) {
      const message = this.#unread.get(messages.at(index) as KernelMessage);
      if (message && "kind" in message) this.#sink.lost(this.#options.now(), message, reason ?? CLOSED);
    }
    this.#abandonCalls(end, reason);
  }

  #send(writer: ProcessObject, end: ChannelObject, written: KernelMessage): Message | undefined {
    const { protocol, clientKoid, isInternal, calls } = this.#connectionOf(end);
    if (!protocol || isInternal) return undefined;
    const { txid, ...content } = contentOf(protocol, end.koid === clientKoid ? "client" : "server", written);
    const [time, sender] = [this.#options.now(), this.#options.nameOf(writer)];
    const path = pathConnectedTo(content);
    if (path !== undefined) return void this.#sink.connected(time, sender, path);

    const message = { ...content, time, sender, call: content.kind === "reply" ? calls.get(txid) : undefined };
    if (message.call) calls.delete(txid);
    if (message.kind === "call") calls.set(txid, message);
    this.#sink.sent?.(time, message);
    return message;
  }

  #lose(end: ChannelObject, message: Message, reason: string | undefined): void {
    this.#sink.lost(this.#options.now(), message, reason ?? CLOSED);
    this.#abandonCalls(end, reason);
  }

  #abandonCalls(end: ChannelObject, reason: string | undefined): void {
    const calls = this.#connections.get(end)?.calls;
    for (const call of calls?.values() ?? []) this.#sink.abandoned(this.#options.now(), call, reason ?? CLOSED);
    calls?.clear();
  }

  #connectionOf(end: ChannelObject): Connection {
    const known = this.#connections.get(end);
    if (known) return known;
    const connection: Connection = { calls: new Map() };
    this.#connections.set(end, connection);
    if (end.peer) this.#connections.set(end.peer, connection);
    return connection;
  }
}

/** To connect is to open a path as a service. */
function pathConnectedTo({ kind, label, payload }: Content): string | undefined {
  if (kind !== "one-way" || label !== `${Directory.name}.Open`) return undefined;
  const { path, flags } = payload as { path: string; flags: number | string };
  return BigInt(flags) & Flags.PROTOCOL_SERVICE ? path : undefined;
}

/** Payloads take the JSON form of `realm fidl decode`. `txid` is 0 for what is neither a call nor a reply. */
function contentOf(
  protocol: Protocol,
  sender: ChannelNote["side"],
  { bytes, handles }: KernelMessage,
): Content & { readonly txid: number } {
  const summaries = handles.map(({ object, rights }) => ({ type: object.type, rights }));
  const seen = observeMessage(protocol, sender, bytes, summaries);
  if (seen.type === "epitaph")
    return { kind: "epitaph", txid: 0, label: protocol.name, payload: statusName(seen.status) };
  if (seen.type === "undecoded") return { kind: "undecoded", txid: 0, label: protocol.name, payload: seen.reason };

  const { label } = seen;
  const method = protocol.methods[seen.method] as Method;
  const { request, response } = method;
  if (seen.type === "request") {
    const kind = seen.twoWay ? "call" : "one-way";
    return { kind, txid: seen.txid, label, payload: request && toJson(request, seen.payload) };
  }
  if (seen.type === "event")
    return { kind: "event", txid: 0, label, payload: response && toJson(response, seen.payload) };

  const { txid, error } = seen;
  if (!error) return { kind: "reply", txid, label, payload: replyPart(method, "response", seen.payload) };
  const payload = error instanceof MethodError ? replyPart(method, "err", error.error) : "UNKNOWN_METHOD";
  return { kind: "reply", txid, label, payload, isError: true };
}

function replyPart({ response, hasResult }: Method, part: "response" | "err", value: unknown): Json | undefined {
  const type =
    hasResult && response?.kind === "union" ? response.members().find(({ key }) => key === part)?.type : response;
  return type === undefined || value === undefined ? undefined : toJson(type, value);
}
