import { Directory, Flags } from "../../../generated/fidl/fuchsia.io.ts";
import type { Protocol } from "../../fidl/wire/index.ts";
import type { ChannelNote, ChannelObject, ChannelTap, KernelMessage, ProcessObject } from "../../kernel/index.ts";
import { contentOf } from "./content.ts";
import type { Content, Message, TraceSink } from "./sink.ts";

/** What the two ends of a channel share. */
interface Connection {
  /** Known once either end has been bound. */
  protocol?: Protocol;
  clientKoid?: bigint;
  /** The manager's own `fuchsia.io` traffic, by which it passes others' connections on. */
  isPlumbing?: boolean;
  /** The calls that await a reply, by txid. */
  readonly calls: Map<number, Message>;
}

/** A message that was written before anyone had said what its channel speaks. */
interface Unexplained {
  readonly writer: ProcessObject;
  readonly end: ChannelObject;
}

interface TapOptions {
  readonly manager: ProcessObject;
  now(): bigint;
  nameOf(process: ProcessObject): string;
}

const CLOSED = "the channel was closed";

/** Turns a kernel's channel traffic into FIDL messages. It holds nothing but what is in flight. */
export class FidlTap implements ChannelTap {
  readonly #sink: TraceSink;
  readonly #options: TapOptions;
  readonly #connections = new WeakMap<ChannelObject, Connection>();
  readonly #unread = new WeakMap<KernelMessage, Message | Unexplained>();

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
      connection.isPlumbing = holder === this.#options.manager && protocol.name.startsWith("fuchsia.io/");
  }

  onWrite(writer: ProcessObject, end: ChannelObject, written: KernelMessage): void {
    const message = this.#connectionOf(end).protocol ? this.#send(writer, end, written) : { writer, end };
    if (!message) return;
    if (end.peer) this.#unread.set(written, message);
    else if ("kind" in message) this.#lose(end, message, end.peerCloseReason);
  }

  onRead(reader: ProcessObject, written: KernelMessage): void {
    const unread = this.#unread.get(written);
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
    const { protocol, clientKoid, isPlumbing, calls } = this.#connectionOf(end);
    if (!protocol || isPlumbing) return undefined;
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
