import { StringDecoder } from "node:string_decoder";
import { Signals, type Socket, ZxError } from "../../../kernel/index.ts";

/** A longer line is logged in parts, so that output with no newline cannot fill the memory. */
const LONGEST_LINE = 32 * 1024;

/** Reads a program's standard output or error from its socket, a line at a time. */
export class OutputForwarder {
  readonly #socket: Socket;
  readonly #onLine: (line: string) => void;
  readonly #decoder = new StringDecoder();
  #line = "";

  constructor(socket: Socket, onLine: (line: string) => void) {
    this.#socket = socket;
    this.#onLine = onLine;
    void this.#forward();
  }

  /** Passes on the whole lines that have been written so far. */
  drain(): void {
    const lines = (this.#line + this.#read()).split(/\r?\n/);
    this.#line = lines.pop() ?? "";
    if (this.#line.length > LONGEST_LINE || (this.#line && !this.#socket.isValid)) {
      lines.push(this.#line);
      this.#line = "";
    }
    for (const line of lines) this.#onLine(line);
  }

  end(): void {
    this.drain();
    this.#socket.close();
    this.drain();
  }

  #read(): string {
    try {
      return this.#decoder.write(this.#socket.tryRead() ?? new Uint8Array());
    } catch (error) {
      if (!(error instanceof ZxError)) throw error;
      this.#socket.close();
      return this.#decoder.end();
    }
  }

  async #forward(): Promise<void> {
    while (this.#socket.isValid) {
      await this.#socket.wait(Signals.READABLE | Signals.PEER_CLOSED).catch(() => this.#socket.close());
      this.drain();
    }
  }
}
