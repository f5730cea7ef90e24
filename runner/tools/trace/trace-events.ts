// The Trace Event format, which Perfetto and chrome://tracing open.
import type { Exit, LogRecord } from "../../manager/index.ts";
import type { Message, TraceSink } from "./sink.ts";

/** A row of the timeline. The format calls a component a process, and each of its rows a thread. */
interface Row {
  readonly pid: number;
  readonly tid: number;
}

interface Track {
  /** The row for the component's runs, and for the instant events during them. */
  readonly main: Row;
  /** Spans in a row must nest and calls need not, so each open call has a row to itself. */
  readonly freeRows: Row[];
  isRunning: boolean;
}

interface Span {
  readonly track: Track;
  readonly row: Row;
  readonly name: string;
}

/** Chrome's viewer wants a category, a name and arguments on every event, even on the end of a span. */
interface Fields {
  readonly cat: string;
  readonly name: string;
  readonly args?: object | undefined;
  readonly [more: string]: unknown;
}

/** A two-way call's spans, while they are open. */
interface Call {
  caller?: Span | undefined;
  server?: Span | undefined;
}

export class TraceEventSink implements TraceSink {
  readonly #write: (event: object) => void;
  readonly #tracks = new Map<string, Track>();
  readonly #calls = new WeakMap<Message, Call>();
  readonly #flows = new WeakMap<Message, number>();
  #lastId = 0;
  #origin = 0n;
  #latest = 0n;

  constructor(write: (event: object) => void) {
    this.#write = write;
  }

  begin(): void {
    this.#origin = this.#latest;
  }

  started(time: bigint, moniker: string, why: string): void {
    const track = this.#trackOf(moniker);
    track.isRunning = true;
    this.#event("B", time, track.main, { cat: "lifecycle", name: "running", args: { why } });
  }

  stopped(time: bigint, moniker: string, { cause, code, message }: Exit): void {
    const track = this.#trackOf(moniker);
    const args = { cause, code, message };
    if (cause !== "exited" && cause !== "stopped") this.#instant(time, moniker, "lifecycle", cause, args);
    if (track.isRunning) this.#event("E", time, track.main, { cat: "lifecycle", name: "running", args });
    track.isRunning = false;
  }

  changed(time: bigint, moniker: string, change: string): void {
    this.#instant(time, moniker, "lifecycle", change);
  }

  logged({ time, moniker, severity, tags, message }: LogRecord): void {
    this.#instant(time, moniker, "log", `log: ${severity}`, { message, tags });
  }

  connected(time: bigint, client: string, path: string): void {
    this.#instant(time, client, "connect", `connect ${path}`, { path });
  }

  sent(time: bigint, message: Message): void {
    const id = ++this.#lastId;
    this.#flows.set(message, id);
    this.#pass(time, message, message.sender, "server", { ph: "s", id }, (span) =>
      this.#calls.set(message, { caller: span }),
    );
  }

  received(time: bigint, message: Message, receiver: string): void {
    const flow = { ph: "f", bp: "e", id: this.#flows.get(message) };
    const call = this.#calls.get(message);
    // The server still reads an abandoned call, but no event marks its end, so it gets no open span.
    const keep = call?.caller && ((span: Span) => Object.assign(call, { server: span }));
    this.#pass(time, message, receiver, "caller", flow, keep);
  }

  lost(time: bigint, message: Message, why: string): void {
    this.#instant(time, message.sender, "fidl", `lost: ${nameOf(message)}`, { why });
    if (message.call) this.abandoned(time, message.call, why);
  }

  abandoned(time: bigint, message: Message, why: string): void {
    const call = this.#calls.get(message);
    for (const span of [call?.server, call?.caller]) if (span) this.#close(time, span, { unanswered: why });
    this.#calls.delete(message);
  }

  /**
   * Records a message leaving or reaching `party`, inside a span that its arrow attaches to. A call opens a span and
   * passes it to `keep`. A reply closes its call's span on that `side`. Any other message gets a span of zero length.
   */
  #pass(
    time: bigint,
    message: Message,
    party: string,
    side: keyof Call,
    flow: { readonly ph: string; readonly id: number | undefined },
    keep: ((span: Span) => void) | undefined,
  ): void {
    const call = message.call && this.#calls.get(message.call);
    const answered = call?.[side];
    const span = answered ?? this.#open(time, message, party);
    this.#event(flow.ph, time, span.row, { cat: "fidl", name: "message", ...flow });
    if (message.kind === "call" && keep) return keep(span);
    if (call) call[side] = undefined;
    this.#close(time, span, answered && argsOf(message));
  }

  #open(time: bigint, message: Message, party: string): Span {
    const track = this.#trackOf(party);
    const row = track.freeRows.pop() ?? this.#addRow(track.main.pid, ++this.#lastId, "FIDL");
    const args = { method: message.label, kind: message.kind, from: message.sender, ...argsOf(message) };
    const name = nameOf(message);
    this.#event("B", time, row, { cat: "fidl", name, args });
    return { track, row, name };
  }

  #close(time: bigint, { track, row, name }: Span, args: object | undefined): void {
    this.#event("E", time, row, { cat: "fidl", name, args });
    track.freeRows.push(row);
  }

  #instant(time: bigint, party: string, cat: string, name: string, args?: object): void {
    this.#event("i", time, this.#trackOf(party).main, { s: "t", cat, name, args });
  }

  /** No two events share a nanosecond. Viewers order by time alone, and virtual time stands still between deadlines. */
  #event(ph: string, time: bigint, row: Row, fields: Fields): void {
    const due = this.#origin + time;
    this.#latest = due > this.#latest ? due : this.#latest + 1n;
    this.#write({ ph, ts: Number(this.#latest) / 1000, ...row, ...fields, args: fields.args ?? {} });
  }

  #trackOf(name: string): Track {
    const known = this.#tracks.get(name);
    if (known) return known;
    const pid = ++this.#lastId;
    this.#name({ pid, tid: pid }, "process_name", name);
    const track = { main: this.#addRow(pid, pid, "lifecycle"), freeRows: [], isRunning: false };
    this.#tracks.set(name, track);
    return track;
  }

  #addRow(pid: number, tid: number, name: string): Row {
    this.#name({ pid, tid }, "thread_name", name);
    return { pid, tid };
  }

  #name(row: Row, what: string, name: string): void {
    this.#write({ ph: "M", ts: 0, ...row, cat: "__metadata", name: what, args: { name } });
  }
}

/** Without the library, so that it fits in a short span. */
function nameOf({ kind, label }: Message): string {
  const name = label.slice(label.indexOf("/") + 1);
  return kind === "epitaph" || kind === "undecoded" ? `${name} ${kind}` : name;
}

function argsOf({ kind, payload, isError }: Message): object {
  const key = kind === "reply" ? "response" : kind === "call" || kind === "one-way" ? "request" : kind;
  return { [isError ? "error" : key]: payload };
}
