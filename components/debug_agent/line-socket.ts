import { Signals, type Socket, ZxError } from "realm-runner";

/** Lines of text over a socket. */
export class LineSocket {
  readonly #socket: Socket;
  #written: Promise<void> = Promise.resolve();

  constructor(socket: Socket) {
    this.#socket = socket;
  }

  /** Ends when the other end closes. */
  async *lines(): AsyncGenerator<string, void> {
    const decoder = new TextDecoder();
    let rest = "";
    while ((await this.#socket.wait(Signals.READABLE | Signals.PEER_CLOSED)) & Signals.READABLE) {
      const lines = (rest + decoder.decode(this.#socket.read(), { stream: true })).split("\n");
      rest = lines.pop() ?? "";
      yield* lines;
    }
  }

  /** It is dropped if the other end has closed. */
  send(line: string): void {
    this.#written = this.#written
      .then(() => this.#write(Buffer.from(`${line}\n`)))
      .catch((error: unknown) => {
        if (!(error instanceof ZxError)) throw error;
      });
  }

  async #write(bytes: Uint8Array): Promise<void> {
    const taken = this.#socket.tryWrite(bytes) ?? 0;
    if (taken === bytes.length) return;
    await this.#socket.wait(Signals.WRITABLE | Signals.PEER_CLOSED);
    return this.#write(bytes.subarray(taken));
  }
}
