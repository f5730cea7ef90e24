import type { Exit } from "../../manager/index.ts";
import type { Message, TraceSink } from "./sink.ts";

/** What could begin a line, drive a terminal or reorder what it shows. */
const UNSAFE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** A trace as lines of text. A message is printed when it arrives, since only then is its receiver known. */
export class LineSink implements TraceSink {
  readonly #print: (line: string) => void;
  /** Calls already printed as lost, which need not be printed again as abandoned. */
  readonly #lost = new WeakSet<Message>();

  constructor(print: (line: string) => void) {
    this.#print = print;
  }

  started(time: bigint, moniker: string, why: string): void {
    this.#line(time, `${moniker} started (${why})`);
  }

  stopped(time: bigint, moniker: string, { cause, code }: Exit): void {
    this.#line(time, `${moniker} ended (${cause}, code ${code})`);
  }

  connected(time: bigint, client: string, path: string): void {
    this.#line(time, `${client} connects to ${path}`);
  }

  received(time: bigint, message: Message, receiver: string): void {
    const { call } = message;
    const took = call ? ` (${(Number(time - call.time) / 1e6).toFixed(3)} ms)` : "";
    this.#line(time, `${message.sender} -> ${receiver} ${describe(message)}${took}`);
  }

  lost(time: bigint, message: Message, why: string): void {
    this.#lost.add(message);
    this.#line(time, `${message.sender} -> nobody ${describe(message)} (lost: ${firstLine(why)})`);
  }

  abandoned(time: bigint, call: Message, why: string): void {
    if (!this.#lost.has(call)) this.#line(time, `${call.sender} gets no reply to ${call.label} (${firstLine(why)})`);
  }

  /** A trace line starts with a digit, which a log line never does. It uses JSON's escapes, so a payload still parses. */
  #line(time: bigint, text: string): void {
    const safe = text.replace(UNSAFE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
    this.#print(`${(Number(time) / 1e9).toFixed(6)} ${safe}`);
  }
}

/** The other lines, such as how to fix a route, are in the log. */
function firstLine(text: string): string {
  return text.split("\n", 1).join();
}

function describe({ kind, label, payload, isError }: Message): string {
  return `${isError ? "error" : kind} ${label}${payload === undefined ? "" : ` ${JSON.stringify(payload)}`}`;
}
