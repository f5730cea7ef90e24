import { Queue, Signals, type Socket, ZxError } from "../../kernel/index.ts";

/** Writes text to a stream socket, and keeps what does not fit until it does. With no reader, the text is dropped. */
export class SocketWriter {
  readonly #socket: Socket;
  readonly #unsent = new Queue<Uint8Array>();
  #sending: Promise<void> | undefined;

  constructor(socket: Socket) {
    this.#socket = socket;
  }

  write(text: string): void {
    if (!this.#socket.isValid) return;
    this.#unsent.push(Buffer.from(text));
    this.#sending ??= Promise.resolve().then(() => this.#send());
  }

  /** Closes the socket, once all has been written. */
  async end(): Promise<void> {
    await this.#sending;
    this.#socket.close();
  }

  async #send(): Promise<void> {
    const socket = this.#socket;
    try {
      for (let bytes = this.#unsent.shift(); bytes; bytes = bytes.length > 0 ? bytes : this.#unsent.shift()) {
        bytes = bytes.subarray(socket.tryWrite(bytes) ?? 0);
        if (bytes.length > 0) await socket.wait(Signals.WRITABLE | Signals.PEER_CLOSED);
      }
    } catch (error) {
      if (!(error instanceof ZxError)) throw error;
      socket.close();
    }
    this.#sending = undefined;
  }
}
